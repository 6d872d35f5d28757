"""Messages as plain lines, on a socket or a serial port."""

from .session import Session


class LineSession(Session):
    def serve(self) -> None:
        if not self.admit():
            return
        self.stream.send(self.instrument.greeting)
        while True:
            reply = self.execute(self.stream.read_until(self.instrument.terminator))
            self.hold_back(reply)
            self.transmit(reply.data, reply)


class SocketSession(LineSession):
    raw_socket = True
