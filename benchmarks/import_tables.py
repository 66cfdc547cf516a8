"""Time the import of a million order lines, and how other callers fare meanwhile.

    python benchmarks/import_tables.py [--lines N] [--url URL] [FORM...]

Without a URL it times the command, start-up included. With one it uploads to that service, and
asks for /healthz all the while.
"""

import argparse
import io
import json
import os
import subprocess
import sysconfig
import tempfile
import time
import zipfile
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from datetime import date
from pathlib import Path

import httpx2
import numpy as np
import openpyxl

from basestock import Network

SELLERS, DAYS = 2000, 730
START = np.datetime64("2024-01-01T00:00:00")

Lines = list[tuple[int, int, int]]


def draw_lines(count: int) -> Lines:
    """Seller, second and quantity. A few sellers have most of the lines."""
    rng = np.random.default_rng(0)
    shares = 1 / np.arange(1, SELLERS + 1)
    sellers = rng.choice(SELLERS, count, p=shares / shares.sum())
    seconds, sizes = np.sort(rng.integers(DAYS * 86_400, size=count)), rng.geometric(0.2, count)
    return list(zip(sellers.tolist(), seconds.tolist(), sizes.tolist(), strict=True))


def clean_csv(lines: Lines) -> bytes:
    days = (START.astype("datetime64[D]") + np.arange(DAYS)).astype(str).tolist()
    rows = (f"item {seller},{days[second // 86_400]},{size}\n" for seller, second, size in lines)
    return ("stage,date,quantity\n" + "".join(rows)).encode()


def german_csv(lines: Lines) -> bytes:
    """With semicolons, decimal commas and a time of day, so that nearly every date is different."""
    moments = (START + np.array([second for _, second, _ in lines])).tolist()
    rows = (
        f"item {seller};{moment:%d.%m.%Y %H:%M:%S};{size},00\r\n"
        for (seller, _, size), moment in zip(lines, moments, strict=True)
    )
    return ("Aufträge\r\nStage;Date;Quantity\r\n" + "".join(rows)).encode("cp1252")


def workbook(lines: Lines) -> bytes:
    """The rows are put into the sheet's XML directly: openpyxl would take a minute."""
    book = openpyxl.Workbook()
    book.worksheets[0].append(["stage", "date", "quantity"])
    book.worksheets[0].append(["item 0", date(2024, 1, 1), 1])
    book.save(small := io.BytesIO())
    rows = "".join(
        f'<row r="{n}"><c r="A{n}" t="inlineStr"><is><t>item {seller}</t></is></c>'
        f'<c r="B{n}" s="1"><v>{45_292 + second // 86_400}</v></c>'
        f'<c r="C{n}"><v>{size}</v></c></row>'
        for n, (seller, second, size) in enumerate(lines[1:], start=3)
    ).encode()
    large = io.BytesIO()
    with zipfile.ZipFile(small) as source, zipfile.ZipFile(large, "w") as target:
        for name in source.namelist():
            part = source.read(name).replace(b"</sheetData>", rows + b"</sheetData>")
            target.writestr(name, part, zipfile.ZIP_DEFLATED, compresslevel=1)
    return large.getvalue()


FORMS = {"clean.csv": clean_csv, "german.csv": german_csv, "book.xlsx": workbook}


def by_command(files: list[Path]) -> tuple[dict, str]:
    command = [Path(sysconfig.get_path("scripts"), "basestock"), "tables", "import", *files]
    options = ["--time-unit", "day", "--json"]
    with subprocess.Popen([*command, *options], stdout=subprocess.PIPE) as process:
        answer = json.load(process.stdout)
        usage = os.wait4(process.pid, 0)[2]
    return answer, f"{usage.ru_maxrss / 1024:.0f} MiB at the peak"


def by_service(files: list[Path], url: str) -> tuple[dict, str]:
    parts = [("files", (file.name, file.read_bytes())) for file in files]
    waits = []
    with httpx2.Client(base_url=url, timeout=600) as client, ThreadPoolExecutor() as pool:
        upload = pool.submit(client.post, "/v1/tables/import?time_unit=day", files=parts)
        while not upload.done():
            waits.append(client.get("/healthz").elapsed.total_seconds())
            time.sleep(0.1)
    others = f"/healthz took {np.median(waits):.3f} s, at worst {max(waits):.2f} s"
    return upload.result().raise_for_status().json(), others


def write_files(folder: Path, forms: list[str], count: int) -> int:
    """Returns the units ordered."""
    rows = "".join(f"item {seller},1,0.95\n" for seller in range(SELLERS))
    (folder / "stages.csv").write_text("id,holding_cost,fill_rate\n" + rows)
    lines = draw_lines(count)
    for form in forms:
        (folder / form).write_bytes(FORMS[form](lines))
    return sum(size for _, _, size in lines)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("forms", nargs="*", default=list(FORMS), help=", ".join(FORMS))
    parser.add_argument("--lines", type=int, default=1_000_000)
    parser.add_argument("--url")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        # In a process of its own, or the command would inherit its peak of memory.
        with ProcessPoolExecutor(1) as pool:
            units = pool.submit(write_files, folder, arguments.forms, arguments.lines).result()
        for form in arguments.forms:
            files = [folder / "stages.csv", folder / form]
            began = time.perf_counter()
            answer, more = by_service(files, arguments.url) if arguments.url else by_command(files)
            took = time.perf_counter() - began
            stages = Network.model_validate(answer["network"]).stages
            fitted = DAYS * sum(stage.demand.mean for stage in stages if stage.demand)
            print(
                f"{form}, {files[1].stat().st_size / 2**20:.0f} MiB: {took:.1f} s, {more}; "
                f"the fit has {fitted / units:.3%} of the units"
            )


if __name__ == "__main__":
    main()
