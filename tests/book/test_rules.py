"""What the build refuses in a page's source."""

from decimal import Decimal

import pytest

from book._checks.numbers import numbers_in
from book._checks.rules import faults_in

PAGE = r"""# A beam

It spans 12 m, and was built in 1953. The code allows 0.45.

% given: 0.45

$$
% definition
\boxed{Z = R - S} \tag{14}
$$ (beam-margin)

```{code-cell} ipython3
span = 12
moment = w * span**2 / 8

show("M", written(moment, "w*span**2/8"), label="beam-moment", key=True)
```

:::{admonition} By hand
:class: by-hand
Under 2.5 kN/m, $M = 45.0$ kN m. So $Z = 43.2 - 45.0 = -1.8$, and $P_f = 8.2 \times 10^{-6}$.

% given: 2.5 43.2
:::

```{code-cell} ipython3
:tags: [hide-input]
by_hand({"45.0": M, "-1.8": Z, "8.2e-6": P})
```

````{exercise} Longer
:label: ex-beam
Try 12 m.
````

```{solution-start} ex-beam
```

With 12 m it is 18% more.

```{code-cell} ipython3
:tags: [hide-input]
by_hand({"18": more})
```

```{solution-end}
```
"""


def faults(text):
    return "\n".join(faults_in(text, "book/part/beam"))


def test_a_sound_page_passes():
    assert faults(PAGE) == ""


@pytest.mark.parametrize(
    ("right", "wrong", "complaint"),
    [
        ("% definition\n", "", "beam.md:7: equation beam-margin is typed"),
        ("% definition", "% checked", "is typed"),
        ("% definition", "% quoted", "is boxed or has a paper's number"),
        ("key=True", 'key=True, kind="argued"', "is boxed or has a paper's number"),
        ("written(moment,", "written(moment / 2,", "each side must be a variable"),
        ('"M", written', '"M", "w l^2/8", written', "each side must be a variable"),
        ("key=True)\n", "key=True)\nshear = w * span\n", "would be out of view"),
        ("span = 12", 'span = 12\nform = written(x, "x")', "typesetting is in view"),
        ("Z = R - S", r"Z = R - S , \qquad Y = R", "side by side"),
        ("M = 45.0", "M = 46.0", "46.0 in this example"),
        ("43.2 - 45.0", "43.2 - 45.5", "45.5 in this example"),
        ("= -1.8", "= 1.8", "by_hand checks -1.8"),
        ("P_f = 8.2", "P_f = -8.2", "by_hand checks 0.0000082"),
        ("10^{-6}", "10^{-5}", "in this example"),
        ("Under 2.5", "Under 12", "2.5 is listed as given"),
        ("18% more", "19% more", "19% in this example"),
        ("spans 12", "spans 13", "13 in the text"),
        ("allows 0.45", "allows 0.46", "0.46 in the text"),
        ('"18": more', '"18": 18', "against a typed number"),
    ],
)
def test_a_fault_is_named(right, wrong, complaint):
    assert right in PAGE
    assert complaint in faults(PAGE.replace(right, wrong, 1))


@pytest.mark.parametrize(
    ("prose", "values"),
    [
        (r"24{,}200 and 1,462,200.5 and 3\,000", ["24200", "1462200.5", "3000"]),
        (r"$8.20 \times 10^{-6}$, $10^4$ and 2 × 10⁻³", ["8.2e-6", "1e4", "2e-3"]),
        (r"$e^{-1.32}$, (0.8, 0.25)", ["1.32", "0.8", "0.25"]),
        (r"$\rho_{13}$, $\frac12$, Table 12, the paper's (17), {eq}`a-25`", []),
        (r"$\Phi(12)$", ["12"]),
    ],
)
def test_numbers_are_read_as_a_student_reads_them(prose, values):
    assert [number.value for number in numbers_in(prose)] == list(map(Decimal, values))
