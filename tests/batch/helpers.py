import json
from pathlib import Path


def write_jobs(*jobs, name="jobs.json"):
    Path(name).write_text(json.dumps({"jobs": [{"scene": "yard.toml"} | job for job in jobs]}))
    return name


def records(folder="out"):
    return [json.loads(line) for line in Path(folder, "manifest.jsonl").read_text().splitlines()]


def contents(folder):
    """Every file's bytes, hidden ones included, and the manifest without its times."""
    files = (path for path in Path(folder).rglob("*") if path.is_file())
    found = {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}
    found["manifest.jsonl"] = [r | {"seconds": 0, "finished": ""} for r in records(folder)]
    return found


def count_images(folder):
    return sum(1 for _ in Path(folder).glob("*.png"))
