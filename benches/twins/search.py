"""search.py PATTERN FOLDER: what examples/search.dl does without options, by the same method."""

import os
import re
import sys


def search(pattern: re.Pattern[bytes], path: bytes) -> None:
    with open(path, "rb") as file:
        text = file.read()
    if b"\0" in text:
        return
    at, number = 0, 1
    while at < len(text) and (found := pattern.search(text, at)):
        start = max(at, text.rfind(b"\n", at, found.start()) + 1)
        number += text.count(b"\n", at, start)
        at = start
        while at <= found.end() and at < len(text):
            end = text.find(b"\n", at)
            end = len(text) if end < 0 else end
            if pattern.search(line := text[at:end]):
                sys.stdout.buffer.write(b"%s:%d:%s\n" % (path, number, line))
            at, number = end + 1, number + 1


def main() -> None:
    pattern = re.compile(os.fsencode(sys.argv[1]), re.MULTILINE)
    walk = os.walk(os.fsencode(sys.argv[2]))
    for path in sorted(os.path.join(folder, name) for folder, _, names in walk for name in names):
        search(pattern, path)


main()
