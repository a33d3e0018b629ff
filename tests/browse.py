"""Open a review's pages in headless Chromium, and list what is wrong with them.

python tests/browse.py figures/review
"""

import re
import shutil
import sys
from pathlib import Path
from urllib.parse import unquote, urlsplit

from playwright.sync_api import sync_playwright

CHROMIUM = next(
    filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None
)
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
INSPECT = """async () => {
  await MathJax.startup.promise;
  const all = (selector) => [...document.querySelectorAll(selector)];
  const found = {
    links: all("a[href]").map((a) => a.href),
    ids: all("[id]").map((element) => element.id),
    errors: all("[data-mjx-error]").map((element) => element.dataset.mjxError),
    unknown: all('g[data-mml-node="mtext"][fill="red"]').length,
    broken: all("img").filter((image) => !image.naturalWidth).length,
    warnings: all(".output_stderr").map((element) => element.textContent.slice(0, 300)),
    wide: document.documentElement.scrollWidth > innerWidth + 1,
  };
  all("pre, code, mjx-container, .verbatim").forEach((element) => element.remove());
  return {...found, prose: document.body.innerText};
}"""


def problems(folder):
    """Follow every link from the index, offline and at a phone's width."""
    folder = folder.resolve()
    found, ids, wanted, waiting = [], {}, set(), [folder / "index.html"]
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=QUIET)
        page = browser.new_page(viewport={"width": 390, "height": 800}, offline=True)
        page.on("requestfailed", lambda request: found.append(f"failed request {request.url}"))
        page.on("pageerror", lambda error: found.append(f"script error {error}"))
        while waiting:
            if (path := waiting.pop()) in ids:
                continue
            page.goto(path.as_uri())
            seen = page.evaluate(INSPECT)
            ids[path] = set(seen["ids"])
            faults = [f"bad TeX: {error}" for error in seen["errors"]]
            faults += [
                f"raw TeX: {t}"
                for t in re.findall(r".{0,20}(?:\$|\\[a-zA-Z(]).{0,20}", seen["prose"])
            ]
            faults += [f"a notebook warned: {text}" for text in seen["warnings"]]
            faults += ["an unknown TeX macro"] * seen["unknown"]
            faults += ["a broken image"] * seen["broken"]
            faults += ["wider than a phone"] * seen["wide"]
            for link in seen["links"]:
                target = Path(unquote(urlsplit(link).path))
                if not (target.is_file() and target.is_relative_to(folder)):
                    faults.append(f"dead link {link}")
                elif target.suffix == ".html":
                    waiting.append(target)
                    wanted.add((target, unquote(urlsplit(link).fragment)))
            found += [f"{path.relative_to(folder)}: {fault}" for fault in faults]
    found += [
        f"dead anchor {path}#{name}" for path, name in wanted if name and name not in ids[path]
    ]
    return found + [f"no link to {path}" for path in folder.rglob("*.html") if path not in ids]


if __name__ == "__main__":
    print(*(listed := problems(Path(sys.argv[1]))), f"{len(listed)} problems", sep="\n")
    sys.exit(bool(listed))
