"""However a data set is spelt and ordered, each sample gets its own label, or an error says which.

Every sample holds its own number, which tells afterwards what its label should be.
"""

import csv
import io
import json
import random
import re
import unicodedata

import numpy as np
import pytest

from pl_vdsp._files import ReadOptions, read_rows
from tests.files.writers import png

SEEDS = range(60)
STEMS = "{}", "{:03}", "img_{}", "Été {}", "scan.{}.v2", "#{}"
CLASSES = (
    ["0", "1", "2"],
    ["01", "1", "001"],
    ["none", "average", "total"],
    ["#1 fan", "%", "cat"],
    ["café", "Café", "naïve"],
    ["Ankle boot", "a, b", "target"],
)


def any_form(rng, text):
    return unicodedata.normalize(rng.choice(["NFC", "NFD"]), text)


def draw(rng):
    """The stem and the class of each sample, by its number."""
    stem, classes = rng.choice(STEMS), rng.choice(CLASSES)
    numbers = rng.sample(range(rng.choice([9, 120])), rng.randint(6, 9))
    return {n: (stem.format(n), classes[k % len(classes)]) for k, n in enumerate(numbers)}


def picture(number):
    return png(np.full((2, 2), number), 8, 0)


def table_text(rng, rows):
    file = io.StringIO()
    ending = rng.choice(["\n", "\r\n"])
    csv.writer(file, delimiter=rng.choice(",;\t"), lineterminator=ending).writerows(rows)
    return file.getvalue().encode(rng.choice(["utf-8", "utf-8-sig", "utf-16"]))


def label_file(rng, pairs):
    """A name and the content of a file that gives each name its label."""
    spelling = rng.choice(["{}", "{}.png", "{}.JPG", "d\\{}.png", "/my data/{}.png", "./{}.png"])
    pairs = [(any_form(rng, spelling.format(name)), any_form(rng, label)) for name, label in pairs]
    rng.shuffle(pairs)
    names, labels = zip(*pairs, strict=True)
    tables = [
        [("file", "label"), *pairs],
        [("Class", "image"), *zip(labels, names, strict=True)],
        [("", "id", "label"), *((k, *pair) for k, pair in enumerate(pairs))],
    ]
    objects = [
        [{"name": name, "label": label} for name, label in pairs],
        {"files": names, "labels": labels},
        dict(pairs),
    ]
    if rng.random() < 0.5:
        return "y.csv", table_text(rng, rng.choice(tables))
    return "y.json", json.dumps(rng.choice(objects))


def check(reading, samples):
    numbers = reading.values.reshape(len(reading.values), -1)[:, -1].tolist()
    found = sorted(zip(numbers, map(str, reading.labels), strict=True))
    assert found == sorted((number, label) for number, (_, label) in samples.items())


@pytest.mark.parametrize("seed", SEEDS)
def test_class_folders(write, tmp_path, seed):
    samples = draw(rng := random.Random(seed))
    for number, (stem, label) in samples.items():
        suffix = rng.choice(["png", "PNG", "jfif", "avif"])
        write(any_form(rng, f"{label}/{stem}.{suffix}"), picture(number))
    write(rng.choice(["", f"{label}/"]) + "README.txt", "Pictures of 2 by 2.")
    check(read_rows(tmp_path, ReadOptions()), samples)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_file_of_labels(write, tmp_path, seed):
    samples = draw(rng := random.Random(seed))
    for number, (stem, _) in samples.items():
        write(any_form(rng, f"set/{stem}.png"), picture(number))
    pairs = list(samples.values())
    check(read_rows(tmp_path / "set", ReadOptions(), write(*label_file(rng, pairs))), samples)

    stem, label = pairs.pop(rng.randrange(len(pairs)))
    pairs += rng.choice([[], [(f"{stem}x", label)]])
    with pytest.raises(ValueError, match="no label for") as error:
        read_rows(tmp_path / "set", ReadOptions(), write(*label_file(rng, pairs)))
    assert re.search(f"for {re.escape(stem)}.png", unicodedata.normalize("NFC", str(error.value)))


@pytest.mark.parametrize("seed", SEEDS)
def test_a_column_of_labels(write, seed):
    samples = draw(rng := random.Random(seed))
    rows = [[any_form(rng, label), rng.random(), number] for number, (_, label) in samples.items()]
    has_header, is_last = rng.random() < 0.5, rng.random() < 0.5
    if has_header:
        rows.insert(0, ["label", "a", "b"])
    if is_last:
        rows = [[*row[1:], row[0]] for row in rows]
    column = None if has_header else "-1" if is_last else "0"
    check(read_rows(write("x.csv", table_text(rng, rows)), ReadOptions(), column), samples)
