"""The `elecmarket` command: argument parsing and printing only.

Everything slow is imported inside `main`, where Ctrl-C is handled.
"""

import os
import signal
import sys
import warnings


def main(arguments: list[str] | None = None) -> None:
    """Run the command. Given no arguments, it reads the process's own and takes charge of Ctrl-C."""
    # A job in the background inherits the order to ignore Ctrl-C, and keeps it.
    is_in_charge = arguments is None and signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if is_in_charge:
        signal.signal(signal.SIGINT, _stop_at_once)
    from .._core.errors import InputError  # noqa: PLC0415
    from .._core.text import notify, printable_message  # noqa: PLC0415
    from .application import build_app  # noqa: PLC0415

    if arguments is None:  # a line of our source would tell a user of the command nothing
        warnings.showwarning = lambda message, *_, **__: notify(str(message))
    words = sys.argv[1:] if arguments is None else arguments
    app = build_app([word for word in words if not word.startswith("-")][:1])
    interruption = _Interruption()
    try:
        if is_in_charge:
            interruption.watch()
        app(arguments, prog_name="elecmarket")
    except BaseException as error:
        # typer reports Ctrl-C as status 130, and an import that it cuts short may raise any error.
        if interruption.has_come or isinstance(error, KeyboardInterrupt) or getattr(error, "code", 0) == 130:
            print(_INTERRUPTED, file=sys.stderr)
            sys.exit(130)
        if isinstance(error, InputError | MemoryError):
            cause = printable_message(error) if isinstance(error, InputError) else _OUT_OF_MEMORY
            print(f"error: {cause}", file=sys.stderr)
            sys.exit(1)
        raise


_OUT_OF_MEMORY = "out of memory. Use fewer seeds, rounds or workers, or a smaller grid."
_INTERRUPTED = "Interrupted. Run the same command again: it goes on from any saved work."


def _stop_at_once(*_: object) -> None:
    """End without an exception, which a library that is loading could print, swallow or turn into another."""
    show_cursor = "\x1b[?25h" if os.isatty(2) else ""  # a progress bar hides it
    os.write(2, f"{show_cursor}{_INTERRUPTED}\n".encode())
    os._exit(130)


class _Interruption:
    """Ctrl-C as a KeyboardInterrupt, so that a command can tidy up, and a note that it came."""

    has_come = False

    def watch(self) -> None:
        self._report_others = sys.unraisablehook
        sys.unraisablehook = self._on_lost_error
        signal.signal(signal.SIGINT, self._on_signal)

    def _on_signal(self, *_: object) -> None:
        self.has_come = True
        raise KeyboardInterrupt

    def _on_lost_error(self, lost: "sys.UnraisableHookArgs") -> None:
        """While kernels compile, Ctrl-C often lands in a callback from LLVM, which cannot pass it on."""
        if lost.exc_type is KeyboardInterrupt:
            _stop_at_once()
        self._report_others(lost)


def __getattr__(name: str) -> object:
    """`app` is the typer application with every command loaded."""
    if name != "app":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from .application import build_app  # noqa: PLC0415

    return build_app()
