"""MkDocs hooks. They add the README, the notebooks and the examples to the site, and set its mathematics as MathML.

The pages are written to be read in the repository, so each link is moved here to its target's place in the site.
"""

import base64
import html
import posixpath
import re
from collections.abc import Iterator
from pathlib import Path

import nbformat
from latex2mathml.converter import convert
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

ROOT = Path(__file__).parents[2]
NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))
_LINK = re.compile(r"(?<=\]\()(?!\w+:)[^)#\s]+(?=[)#])")
_MATH_FENCE = re.compile(r"^```math\n(.*?)^```", re.DOTALL | re.MULTILINE)
_FORMULA = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.DOTALL)
_HELP_EXAMPLES = re.compile(r"<p>\W*((?:\w+=\S+ )?ql-dbarrier .*?)</p>", re.DOTALL)


def _place_in_site(path: str) -> str:
    return "index.md" if path == "README.md" else path.removeprefix("docs/").replace(".ipynb", ".md")


def _displayed(latex: str) -> str:
    return "\n\n$$\n" + latex.strip("$\n ") + "\n$$\n\n"


def _notebook_blocks(path: Path, pictures: dict[str, bytes]) -> Iterator[str]:
    """Its cells and saved outputs as Markdown. Each plot is put in `pictures`, by the name that the page gives it."""
    for cell in nbformat.read(path, as_version=4).cells:
        if cell.cell_type == "markdown":
            yield re.sub(r"\$\$(.*?)\$\$", lambda match: _displayed(match[1]), cell.source, flags=re.DOTALL)
            continue
        yield f"```python\n{cell.source}\n```"
        for output in cell.outputs:
            data = output.get("data", {})
            if "image/png" in data:
                name = f"{path.stem}-{len(pictures)}.png"
                pictures[name] = base64.b64decode(data["image/png"])
                yield f"![The plot that this cell draws]({name})"
            elif "text/latex" in data:
                yield _displayed(data["text/latex"])
            elif "text/markdown" in data:
                yield data["text/markdown"]
            else:
                yield f"```{{.text .output}}\n{(output.get('text') or data['text/plain']).rstrip()}\n```"


def on_config(config: MkDocsConfig) -> None:
    section = next(entry for entry in config.nav if "Notebooks" in entry)
    section["Notebooks"] = ["notebooks/README.md", *(f"notebooks/{path.stem}.md" for path in NOTEBOOKS)]


def on_files(files: Files, config: MkDocsConfig) -> None:
    for path in ROOT / "README.md", ROOT / "LICENSE", ROOT / "notebooks/README.md", *ROOT.glob("examples/*.*"):
        files.append(File.generated(config, _place_in_site(path.relative_to(ROOT).as_posix()), abs_src_path=str(path)))
    for path in NOTEBOOKS:
        pictures: dict[str, bytes] = {}
        page = "\n\n".join(_notebook_blocks(path, pictures))
        for name, content in {f"{path.stem}.md": page, **pictures}.items():
            files.append(File.generated(config, f"notebooks/{name}", content=content))


def on_page_markdown(markdown: str, page: Page, **_: object) -> str:
    folder = posixpath.dirname(page.file.src_uri)
    folder_in_repository = folder if page.file.generated_by else f"docs/{folder}"

    def moved(link: re.Match[str]) -> str:
        target = posixpath.normpath(posixpath.join(folder_in_repository, link[0]))
        return posixpath.relpath(_place_in_site(target), folder or ".")

    return _MATH_FENCE.sub(lambda match: _displayed(match[1]), _LINK.sub(moved, markdown))


def on_page_content(content: str, **_: object) -> str:
    def typeset(formula: re.Match[str]) -> str:
        # MathML puts no space around a function's name.
        latex = re.sub(r"\\(exp|sinh?|cosh?|ln|log)(?![a-z^_])", r"\\, \g<0> \\,", html.unescape(formula[2]))
        return (
            f'<div class="equation">{convert(latex, display="block")}</div>' if formula[1] == "div" else convert(latex)
        )

    return _FORMULA.sub(typeset, _HELP_EXAMPLES.sub(r"<pre><code>\1</code></pre>", content))
