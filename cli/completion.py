"""What the shell offers on Tab. Each function is given the word so far, and imports only when it is asked.

Where nothing matches, the shell falls back on file names.
"""


def limit_ids(incomplete: str) -> list[str]:
    from ..emc.limits import limit_tables

    return list(limit_tables())


def models(incomplete: str) -> list[str]:
    from ..simulator import MODELS

    return list(MODELS)


def scenes(incomplete: str) -> list[str]:
    from ..simulator import SCENES

    return list(SCENES)


def demos(incomplete: str) -> list[str]:
    from ..procedures.demo import DEMOS

    return list(DEMOS)


def resources(incomplete: str) -> list[str]:
    """Simulators only: looking for real instruments would broadcast."""
    if not "sim:".startswith(incomplete[:4]):
        return []
    _, _, rest = incomplete.partition(":")
    model, colon, _ = rest.partition(":")
    if colon:
        return [f"sim:{model}:{scene}" for scene in scenes("")]
    return [f"sim:{name}" for name in models("")]
