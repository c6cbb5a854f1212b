"""Tokens to statements, for the small part of MATLAB that case files use."""

from typing import Any, NamedTuple

from ..case import MAX_BUSES
from .tokens import SourceError, Token, tokenize

__all__ = ["Node", "SourceError", "parse"]

MAX_DEPTH = 40
REMEDY = "Load the case in MATPOWER and write it out with savecase, which gives plain tables."
NOT_A_CASE = "this is not a case file"

_LEVELS = ("||", "&&", "|", "&", "== ~= < <= > >=", ":", "+ -", "* / .* ./", "^ .^")
_PRECEDENCE = {operator: level for level, group in enumerate(_LEVELS, 1) for operator in group.split()}
_POWER = _PRECEDENCE["^"]  # the only operator that binds tighter than a sign: -2^2 is -4
_KEYWORDS = {
    "break", "case", "catch", "continue", "else", "elseif", "for", "function", "global", "otherwise",
    "parfor", "persistent", "switch", "try", "while",
}  # fmt: skip
_SEPARATORS = (";", ",", "end of line")


class Node(NamedTuple):
    """A statement or an expression. A "chain" applies the operators in `value` from left to right."""

    kind: str
    line: int
    value: Any = None
    parts: tuple["Node", ...] = ()


def parse(text: str) -> tuple[str, list[Node]]:
    """The name of the case's struct, and the statements of the file."""
    return _Parser(text).file()


class _Parser:
    def __init__(self, text: str) -> None:
        self._tokens = tokenize(text)
        self.token, self.following = next(self._tokens), next(self._tokens)
        self.depth = 0
        self.struct = "mpc"
        self.in_bus_table = False

    def take(self) -> Token:
        token, self.token, self.following = self.token, self.following, next(self._tokens)
        return token

    def accept(self, *kinds: str) -> bool:
        found = self.token.kind in kinds
        if found:
            self.take()
        return found

    def expect(self, kind: str) -> Token:
        if self.token.kind != kind:
            raise self.unexpected(f"Expected {kind!r}.")
        return self.take()

    def unexpected(self, advice: str) -> SourceError:
        found = repr(self.token.text[:40]) if self.token.text else self.token.kind
        return SourceError(self.token.line, f"unexpected {found}. {advice}")

    def skip_separators(self) -> None:
        while self.accept(*_SEPARATORS):
            pass

    def descend(self) -> None:
        self.depth += 1
        if self.depth > MAX_DEPTH:
            raise SourceError(self.token.line, f"this is too deeply nested. {REMEDY}")

    def file(self) -> tuple[str, list[Node]]:
        self.skip_separators()
        is_function = self.token.text == "function"
        if is_function:
            self.struct = self.header()
        statements = self.block()
        while self.token.text == "return" or (is_function and self.token.text in ("end", "endfunction")):
            self.take()
            self.skip_separators()
        if self.token.kind != "end of file":
            raise self.unexpected("Nothing may follow the end of the case.")
        return self.struct, statements

    def header(self) -> str:
        line = self.take().line
        outputs = self.names() if self.token.kind == "[" else [self.expect("name").text]
        if len(outputs) > 1 and outputs[0] == "baseMVA":
            raise SourceError(
                line, f"this is version 1 of the MATPOWER format, with several outputs. {REMEDY}"
            )
        if len(outputs) != 1 or not self.accept("="):
            raise SourceError(line, f"{NOT_A_CASE}: its function does not return one struct.")
        self.expect("name")
        if self.accept("(") and not self.accept(")"):
            raise SourceError(line, f"{NOT_A_CASE}: its function takes arguments. {REMEDY}")
        return outputs[0]

    def names(self) -> list[str]:
        self.expect("[")
        names = []
        while not self.accept("]"):
            names.append(self.take().text if self.token.kind == "~" else self.expect("name").text)
            self.accept(",")
        return names

    def block(self) -> list[Node]:
        statements = []
        self.skip_separators()
        while self.token.kind != "end of file" and self.token.text not in ("end", "endfunction", "return"):
            statements.append(self.statement())
            if self.token.kind not in (*_SEPARATORS, "end of file"):
                raise self.unexpected("The statement should end here.")
            self.skip_separators()
        return statements

    def statement(self) -> Node:
        first = self.token
        if first.text == "if":
            return self.conditional()
        if first.text == "define_constants":
            return Node("define_constants", self.take().line)
        if first.kind == "[":
            names = self.names()
            self.expect("=")
            return Node("unpack", first.line, (names, self.expect("name").text))
        if first.kind != "name":
            raise self.unexpected("A statement should begin here. Is a table closed too early?")
        if self.following.kind in ("=", ".", "(") and first.text not in _KEYWORDS:
            target = self.reference(in_matrix=False)
            if self.accept("="):
                return self.assignment(target)
        raise SourceError(
            first.line, f"the statement that begins with {first.text!r} is not supported. {REMEDY}"
        )

    def assignment(self, target: Node) -> Node:
        """Files that cannot be used are refused here, before their long tables are read.

        `chgtab` is MATPOWER's name for a table of changes, which a script may set without a header.
        """
        if target.value in (self.struct, "chgtab") and self.token.kind in ("[", "{"):
            raise SourceError(
                target.line,
                f"{NOT_A_CASE}: it makes {target.value!r} one table, as a list of contingencies or "
                "scenarios does. Name the file that holds the bus, gen and branch tables.",
            )
        self.in_bus_table = target.value == f"{self.struct}.bus"
        source = self.expression()
        self.in_bus_table = False
        return Node("assign", target.line, parts=(target, source))

    def conditional(self) -> Node:
        self.descend()
        line = self.take().line
        condition, body = self.expression(), self.block()
        if self.token.text != "end":
            raise self.unexpected(f"The 'if' on line {line} needs its 'end'.")
        self.take()
        self.depth -= 1
        return Node("if", line, body, (condition,))

    def expression(self, weakest: int = 1, in_matrix: bool = False) -> Node:
        self.descend()
        line, operators, operands = self.token.line, [], [self.operand(in_matrix)]
        while _PRECEDENCE.get(self.token.kind, 0) >= weakest and not (in_matrix and self.at_signed_entry()):
            operators.append(self.take().kind)
            level = _PRECEDENCE[operators[-1]]
            operands.append(
                self.exponent(in_matrix) if level == _POWER else self.expression(level + 1, in_matrix)
            )
        self.depth -= 1
        return Node("chain", line, operators, tuple(operands)) if operators else operands[0]

    def exponent(self, in_matrix: bool) -> Node:
        """MATLAB has a rule of its own for a^-b^c, so that form is refused."""
        value = self.operand(in_matrix)
        if value.kind == "unary":
            inner = value
            while inner.kind == "unary":
                inner = inner.parts[0]
            if inner.kind == "chain":
                raise SourceError(value.line, "the order of these powers is unclear. Add parentheses.")
        return value

    def at_signed_entry(self) -> bool:
        """[1 -2] has two entries, while [1 - 2] and [1-2] have one."""
        return self.token.kind in ("+", "-") and self.token.spaced and not self.following.spaced

    def operand(self, in_matrix: bool) -> Node:
        token = self.token
        if self.accept("+", "-", "~"):
            return Node("unary", token.line, token.kind, (self.expression(_POWER, in_matrix),))
        if self.accept("number"):
            return Node("number", token.line, float(token.text.lower().replace("d", "e")))
        if self.accept("string"):
            return Node("string", token.line, token.text[1:-1])
        if self.accept("("):
            inner = self.expression()
            self.expect(")")
            return Node("group", token.line, parts=(inner,))
        if token.kind in ("[", "{"):
            return self.matrix()
        if token.kind == "name":
            return self.reference(in_matrix)
        raise self.unexpected("Expected a value.")

    def reference(self, in_matrix: bool) -> Node:
        """A dotted name, with subscripts or arguments if it has any."""
        first = self.take()
        path = [first.text]
        while self.accept("."):
            path.append(self.expect("name").text)
        if len(path) > MAX_DEPTH:
            raise SourceError(first.line, f"this is too deeply nested. {REMEDY}")
        name = ".".join(path)
        if self.token.kind != "(" or (in_matrix and self.token.spaced):
            return Node("name", first.line, name)
        self.take()
        arguments: list[Node] = []
        while not arguments or self.accept(","):
            arguments.append(Node("all", first.line) if self.accept(":") else self.expression())
        self.expect(")")
        return Node("call", first.line, name, tuple(arguments))

    def matrix(self) -> Node:
        opening = self.take()
        closing = "]" if opening.kind == "[" else "}"
        rows: list[Node] = []
        while not self.accept(closing):
            if self.token.kind == "row":
                token = self.take()
                rows.append(Node("numbers", token.line, token.text))
            elif not self.accept(";", "end of line"):
                rows.append(self.row(opening, closing))
            if self.in_bus_table and len(rows) > MAX_BUSES:
                raise SourceError(
                    opening.line, f"the bus table is over the size limit of {MAX_BUSES:,} buses."
                )
        return Node("matrix" if closing == "]" else "cell", opening.line, parts=tuple(rows))

    def row(self, opening: Token, closing: str) -> Node:
        line, entries, commas = self.token.line, [], set()
        while self.token.kind not in (";", "end of line", closing):
            if self.token.kind in ("end of file", "="):
                raise SourceError(opening.line, f"this table is never closed. End it with {closing!r}.")
            entries.append(self.expression(in_matrix=True))
            if self.accept(","):
                commas.add("tight" if not self.token.spaced and self.token.kind == "number" else "loose")
            elif self.token.kind not in (";", "end of line", "end of file", "=", closing):
                if not self.token.spaced:
                    raise self.unexpected("Separate the entries with spaces or commas.")
                commas.add("none")
        if {"tight", "none"} <= commas:
            raise SourceError(line, "a comma here could be a decimal comma. Write decimals with a point.")
        return Node("row", line, parts=tuple(entries))
