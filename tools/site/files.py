"""A MkDocs hook that gives the site the repository's layout, so that the same links hold in both.

MkDocs reads one folder, but the manual begins outside docs/, and links to examples and other source files.
"""

import posixpath
import re
from pathlib import Path

import nbformat
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

ROOT = Path(__file__).parents[2]
PAGES = ("*.md", "docs/**/*.md", "examples/*.ipynb")
LINK = re.compile(r"\]\(([^)#:]+)[)#]")  # to a file, and not to another host
LANGUAGES = {".py": "python", ".toml": "toml", ".json": "json", ".cff": "yaml", ".txt": "text", "": "text"}


class SourceFile(File):
    """A browser would download such a file, so it is shown as a page."""

    def is_documentation_page(self) -> bool:
        return True


def on_files(files: Files, config: MkDocsConfig) -> Files:
    """Keep the theme's files, and add the pages with all that they link to. MkDocs reports what is missing."""
    files = Files(file for file in files if file.src_dir != config.docs_dir)
    names = [page.relative_to(ROOT).as_posix() for pattern in PAGES for page in ROOT.glob(pattern)]
    while names:
        name = names.pop()
        path = ROOT / name
        if files.get_file_from_path(name) or not path.is_file():
            continue
        kind = SourceFile if path.suffix in {*LANGUAGES, ".ipynb"} else File
        files.append(kind(name, str(ROOT), config.site_dir, config.use_directory_urls))
        if path.suffix in (".md", ".ipynb"):
            targets = LINK.findall(_markdown(path))
            names += [posixpath.normpath(posixpath.join(posixpath.dirname(name), each)) for each in targets]
    return files


def on_page_read_source(page: Page, config: MkDocsConfig) -> str:
    return _markdown(ROOT / page.file.src_uri)


def _markdown(path: Path) -> str:
    text = path.read_text(encoding="utf-8")
    if path.suffix == ".md":
        return text
    if path.suffix == ".ipynb":
        cells = nbformat.reads(text, as_version=4).cells
        return "\n\n".join(
            cell.source if cell.cell_type == "markdown" else _block(cell.source, "python") for cell in cells
        )
    return f"# `{path.relative_to(ROOT).as_posix()}`\n\n{_block(text, LANGUAGES[path.suffix])}"


def _block(code: str, language: str) -> str:
    return f"````{language}\n{code.rstrip()}\n````"
