"""Files past a limit are refused with little memory and time."""

import io
import json
import subprocess
import sys
import zipfile

import h5py
import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

MIB = 2**20
# Reads each path with 600 MiB and 10 s of CPU in all, beyond what the imports took.
UNDER_A_CAP = """
import pathlib, resource, sys, time
import h5py, openpyxl, pyarrow.parquet
from nntoab import InputError
from nntoab.core.settings import read_yaml
from nntoab.io.tables.reader import read_table
from nntoab.networks.model_file import load_model
readers = {'.yaml': read_yaml, '.safetensors': load_model, '.h5': load_model}
used = int(open('/proc/self/statm').read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + (600 << 20),) * 2)
resource.setrlimit(resource.RLIMIT_CPU, (int(time.process_time()) + 11,) * 2)
for path in map(pathlib.Path, sys.argv[1:]):
    try:
        readers.get(path.suffix, read_table)(path)
        print(path.name, 'was read', flush=True)
    except InputError as error:
        print(error, flush=True)
"""
SHEET = "xl/worksheets/sheet1.xml"


def text(content):
    return lambda path: path.write_text(content())


def sparse(path):
    with path.open("wb") as stream:
        stream.truncate(5 * 2**30)


def long_parquet(path):
    block = pa.table({"z": pa.nulls(1_000_000, pa.int8())})
    with pq.ParquetWriter(path, block.schema) as writer:
        for _ in range(51):
            writer.write_table(block)


def swollen_zip(path):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("t.csv", bytes(70 * MIB))


def crowded_zip(path):
    with zipfile.ZipFile(path, "w") as archive:
        for index in range(10_001):
            archive.writestr(f"{index}.csv", "")


def workbook(change):
    def write(path):
        book, plain = openpyxl.Workbook(), io.BytesIO()
        book.active.append([1, 2])
        book.save(plain)
        with zipfile.ZipFile(plain) as source, zipfile.ZipFile(path, "w") as archive:
            for name in source.namelist():
                part = source.read(name).decode()
                archive.writestr(name, change(part) if name == SHEET else part)

    return write


def hollow_keras(path):
    layers = [{"class_name": "Dense", "config": {"name": "d"}}]
    with h5py.File(path, "w") as stored:
        stored.attrs["model_config"] = json.dumps({"config": layers})
        for name in ("kernel:0", "bias:0"):
            stored.create_dataset(f"model_weights/d/d/{name}", (10**5, 10**5), "f4", chunks=True)


def aliases():
    levels = [f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 10)}]" for n in range(1, 10)]
    return "\n".join(["a0: &a0 x", *levels])


def merges():
    levels = [f"a{n}: &a{n} {{<<: [{', '.join([f'*a{n - 1}'] * 30)}]}}" for n in range(1, 8)]
    return "\n".join(["a0: &a0 {x: 1}", *levels])


def chain():
    return "a0: &a0 x\n" + "".join(f"a{n}: &a{n} [*a{n - 1}]\n" for n in range(1, 2000))


CASES = {
    "large.csv": (sparse, "5 GiB, over the limit of 4 GiB"),
    "long.csv": (text(lambda: "1\n" * 50_001_000), "50,000,000 rows"),
    "wide.csv": (text(lambda: "1," * 10_000), "2,000 columns"),
    "padded.csv": (text(lambda: "a," * 1500 + "a\n" + "1,1\n" * 400_000), "500,000,000 cells"),
    "long.parquet": (long_parquet, "50,000,000 rows"),
    "swollen.zip": (swollen_zip, "70 MiB, over the limit of 64 MiB"),
    "swollen.xlsx": (swollen_zip, "70 MiB, over the limit of 64 MiB"),
    "crowded.zip": (crowded_zip, "10,000 files"),
    "far.xlsx": (workbook(lambda xml: xml.replace('r="1"', 'r="2000000000"')), "1,048,576 rows"),
    "entity.xlsx": (workbook(lambda xml: '<!DOCTYPE a [<!ENTITY b "c">]>' + xml), "document type"),
    "large.safetensors": (sparse, "over the limit of 256 MiB"),
    "hollow.h5": (hollow_keras, "over the limit of 256 MiB"),
    "large.yaml": (sparse, "over the limit of 256 KiB"),
    "deep.yaml": (text(lambda: "a: " + "[" * 100_000), "20 levels"),
    "chain.yaml": (text(chain), "20 levels"),
    "aliases.yaml": (text(aliases), "100,000 values"),
    "merges.yaml": (text(merges), "100,000 values"),
}


@pytest.mark.skipif(sys.platform != "linux", reason="the cap reads /proc")
def test_files_past_a_limit_are_refused_under_a_cap(tmp_path):
    paths = [tmp_path / name for name in CASES]
    for path in paths:
        CASES[path.name][0](path)
    run = subprocess.run(
        [sys.executable, "-c", UNDER_A_CAP, *paths], capture_output=True, text=True
    )
    for path in paths:
        path.unlink()
    assert run.returncode == 0, run.stdout + run.stderr
    for (name, (_, cause)), line in zip(CASES.items(), run.stdout.splitlines(), strict=True):
        assert name in line
        assert cause in line
