"""How long `cgo lsp` takes to answer a client, for the largest shipped script."""

import asyncio
import sys
import time
from collections.abc import Awaitable, Callable
from pathlib import Path

import numpy as np
import psutil
from common import table
from lsprotocol import types
from pytest_lsp import LanguageClient, make_test_lsp_client

from cgo._components.registry import shipped_scripts
from cgo._language.algorithm import Algorithm

REPEATS = 100
NAME = max(shipped_scripts(), key=lambda name: sum(map(len, Algorithm(name).script.sources.values())))
TEXT = shipped_scripts()[NAME].read_text(encoding="utf-8")
URI = Path("mine.cgo").absolute().as_uri()
LINES = TEXT.split("\n")
LONGEST = LINES.index(max((line for line in LINES if "->" in line), key=len))


def typed(turn: int) -> str:
    """The longest line of a heuristic, with a bracket opened and a name begun that no earlier turn had."""
    lines = list(LINES)
    lines[LONGEST] = lines[LONGEST].replace("(", f"((n{turn} ", 1)
    return "\n".join(lines)


def respaced(turn: int) -> str:
    """The same script, with every row unlike any that the server has seen."""
    spaces = "".join(" \t"[int(digit)] for digit in f"{turn:08b}")
    return "\n".join(spaces + line for line in LINES)


CHANGES: dict[str, Callable[[int], str]] = {
    "a new first row, which moves all others": lambda turn: f"param SPARE = {turn}\n{TEXT}",
    "a change that leaves a long row half typed": typed,
    "a change to every row at once": respaced,
    "a change to a script that includes it": lambda turn: f'include "{NAME}"\ncase Mine\n  DE weight {turn + 1}\n',
}


def send(client: LanguageClient, text: str) -> Awaitable[types.PublishDiagnosticsParams]:
    """Change the text. What is given back waits for the diagnostics."""
    answer = asyncio.wrap_future(client.protocol.wait_for_notification(types.TEXT_DOCUMENT_PUBLISH_DIAGNOSTICS))
    document = types.VersionedTextDocumentIdentifier(version=1, uri=URI)
    change = types.TextDocumentContentChangeWholeDocument(text)
    client.text_document_did_change(types.DidChangeTextDocumentParams(document, [change]))
    return answer


async def measured(server: psutil.Process, work: Callable[[int], Awaitable[object]]) -> list[str]:
    """The median and the 95th percentile of the waits, and the server's mean processor time, in milliseconds."""
    waits, used = [], sum(server.cpu_times()[:2])
    for turn in range(REPEATS):
        began = time.perf_counter()
        await work(turn)
        waits.append(time.perf_counter() - began)
    used = (sum(server.cpu_times()[:2]) - used) / REPEATS
    return [f"{1000 * each:.0f}" for each in (*np.percentile(waits, [50, 95]), used)]


async def main() -> None:
    client, began = make_test_lsp_client(), time.perf_counter()
    await client.start_io(sys.executable, "-m", "cgo", "lsp")
    await client.initialize_session(types.InitializeParams(types.ClientCapabilities()))
    client.text_document_did_open(types.DidOpenTextDocumentParams(types.TextDocumentItem(URI, "cgo", 0, TEXT)))
    await client.wait_for_notification(types.TEXT_DOCUMENT_PUBLISH_DIAGNOSTICS)
    print(
        f"`{NAME}`, {len(TEXT):,} characters. From the start to its diagnostics: {time.perf_counter() - began:.2f} s\n"
    )
    [server] = psutil.Process().children()
    rows = [
        [label, *await measured(server, lambda turn, make=make: send(client, make(turn)))]
        for label, make in CHANGES.items()
    ]
    await send(client, TEXT)
    at = types.TextDocumentIdentifier(URI), types.Position(LONGEST, LINES[LONGEST].index("("))
    requests = {
        "completion": (client.text_document_completion_async, types.CompletionParams(*at)),
        "hover": (client.text_document_hover_async, types.HoverParams(*at)),
    }
    for label, (ask, params) in requests.items():
        assert await ask(params), label
        rows.append([label, *await measured(server, lambda turn, ask=ask, params=params: ask(params))])
    await client.shutdown_session()
    await client.stop()
    table(["Answer to", "Median, ms", "95th percentile, ms", "Server's CPU time, ms"], rows)


if __name__ == "__main__":
    asyncio.run(main())
