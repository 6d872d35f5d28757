"""The operator at a plain terminal, who is spoken to on standard error."""

import sys
from collections.abc import Sequence

from ..emc import Aborted, InputError
from ..emc.quantities import format_frequency, format_level, parse_frequency
from ..procedures import Candidate, Prompt
from .output import console, note


class TerminalOperator:
    def confirm(self, prompt: Prompt) -> None:
        self._read(f"\n>> {prompt.text}\n   Press Enter to go on, or q to stop: ")

    def offer(self, text: str) -> bool:
        while True:
            answer = self._read(f"\n>> {text}\n   y for yes, Enter for no, or q to stop: ").lower()
            if answer in ("y", "yes", "", "n", "no"):
                return answer.startswith("y")

    def review(self, candidates: Sequence[Candidate]) -> Sequence[Candidate]:
        chosen = list(candidates)
        while True:
            note("\nCandidates for finals:" if chosen else "\nThe prescan found no candidate for a final.")
            for number, candidate in enumerate(chosen, 1):
                note(f"{number:4}  {_describe(candidate)}")
            answer = self._read(
                ">> Press Enter to go on. To edit: '-2 -5' drops those, '+63.85MHz' adds one: "
            )
            if not answer:
                return chosen
            try:
                chosen = _edited(chosen, answer)
            except InputError as error:
                note(str(error))

    @staticmethod
    def _read(question: str) -> str:
        note(question, end="")
        try:
            line = "" if console.is_closed else sys.stdin.readline()
        except OSError:
            line = ""  # The terminal has closed.
        if not line or line.strip().lower() == "q":
            raise Aborted("The run was stopped by the operator.")
        return line.strip()


def _describe(candidate: Candidate) -> str:
    seen, frequency = candidate.emission, format_frequency(candidate.frequency_hz, 6)
    if seen is None:
        return f"{frequency:>12}"
    level = f"{format_level(seen.level, seen.unit)} {seen.detector_label}"
    return f"{frequency:>12}  {level}, margin {seen.margin_db:+.1f} dB, origin {seen.origin}"


def _edited(chosen: list[Candidate], answer: str) -> list[Candidate]:
    dropped, added = set(), []
    for word in answer.replace("+", "\n+").replace("-", "\n-").strip().splitlines():
        sign, value = word[0], word[1:].strip()
        if sign == "+":
            added.append(Candidate(parse_frequency(value)))
        elif sign == "-" and value.isdecimal() and 1 <= int(value) <= len(chosen):
            dropped.add(int(value))
        else:
            raise InputError(
                f"{word.strip()!r} is neither a minus and a number in the list, nor a plus and a frequency."
            )
    return [candidate for number, candidate in enumerate(chosen, 1) if number not in dropped] + added


class AbsentOperator:
    """Stands in where there is no terminal, so that a prompt is an error and not a hang."""

    attended = False

    def confirm(self, prompt: Prompt) -> None:
        remedy = "Run it in a terminal" + ("." if prompt.needs_person else ", or add --yes.")
        raise InputError(f'There is no terminal to ask "{prompt.text}" {remedy}')

    def review(self, candidates: Sequence[Candidate]) -> Sequence[Candidate]:
        raise InputError(
            "There is no terminal to review the candidates in. Run it in a terminal, or add --yes."
        )
