"""Execute notebooks, each in a new kernel, and store their outputs: `make outputs NB=path`."""

import argparse
from pathlib import Path

import nbformat
from nbclient import NotebookClient


def store(path: Path) -> None:
    """Rewrite `path` with fresh outputs. A notebook that fails is left as it was."""
    notebook = nbformat.read(path, 4)
    NotebookClient(
        notebook,
        record_timing=False,
        coalesce_streams=True,
        extra_arguments=["--IPKernelApp.log_level=ERROR"],
        resources={"metadata": {"path": str(path.parent)}},
    ).execute()
    # What differs between machines would only clutter the history.
    notebook.metadata["language_info"] = {"name": "python"}
    notebook.metadata.pop("widgets", None)
    nbformat.write(notebook, path)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("notebooks", nargs="+", type=Path)
    for path in parser.parse_args().notebooks:
        store(path)
        print(f"Stored {path}")
