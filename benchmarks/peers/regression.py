"""R's models of survival given covariates, as black boxes."""

from __future__ import annotations

import hashlib
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..designs.papers import Floats
from ..designs.regression import Problem
from .r import has_r_package

_PREAMBLE = """
    library(survival)
    smooth <- function(x) is.numeric(x) && length(unique(x)) >= 10
    additive <- function(s, x)
        ifelse(sapply(s[x], smooth), sprintf("s(%s, k = 6, bs = 'cr')", x), x)
    steps <- function(time, S, grid) cbind(1, S)[, findInterval(grid, time) + 1]
"""


@dataclass(frozen=True)
class Peer:
    package: str
    takes_entry: bool
    call: str
    """From rows `s`, the covariates' names `x`, rows `new` and times `grid`, to a matrix of S."""


PEERS = {
    "Cox": Peer(
        "survival",
        True,
        """f <- coxph(reformulate(x, "Surv(entry, time, status)"), s, model = TRUE)
        curves <- survfit(f, new, se.fit = FALSE)
        steps(curves$time, t(curves$surv), grid)""",
    ),
    "Additive Cox": Peer(
        "mgcv",
        False,
        """f <- gam(reformulate(additive(s, x), "time"), cox.ph(), s, weights = status)
        long <- cbind(new[rep(seq_len(nrow(new)), length(grid)), , drop = FALSE],
                      time = rep(grid, each = nrow(new)))
        matrix(predict(f, long, type = "response"), nrow(new))""",
    ),
    "Additive Poisson": Peer(
        "mgcv",
        True,
        """cuts <- unique(quantile(s$time[s$status == 1], 1:19 / 20, type = 1, names = FALSE))
        edges <- unique(c(0, cuts, max(s$time, grid)))
        middle <- (edges[-1] + edges[-length(edges)]) / 2
        long <- survSplit(Surv(entry, time, status) ~ ., s, cut = cuts, episode = "interval")
        long$t <- middle[findInterval(long$time, edges, left.open = TRUE)]
        changes <- sprintf("ti(t, %s, k = 3)", x[sapply(s[x], smooth)])
        terms <- c(sprintf("s(t, k = %d, bs = 'cr')", min(10, length(middle))),
                   additive(s, x), changes)
        f <- bam(reformulate(terms, "status"), poisson, long, offset = log(time - entry),
                 discrete = TRUE)
        long <- cbind(new[rep(seq_len(nrow(new)), length(middle)), , drop = FALSE],
                      t = rep(middle, each = nrow(new)))
        passed <- sapply(grid, function(g) diff(pmin(edges, g)))
        exp(-matrix(exp(predict(f, long)), nrow(new)) %*% passed)""",
    ),
    "HARE": Peer(
        "polspline",
        False,
        """columns <- function(d) model.matrix(reformulate(x), d)[, -1, drop = FALSE]
        capture.output(f <- hare(s$time, s$status, columns(s)))
        z <- columns(new)
        t(sapply(seq_len(nrow(z)), function(i) 1 - phare(grid, z[i, ], f)))""",
    ),
    "Forest": Peer(
        "ranger",
        False,
        """f <- ranger(reformulate(x, "Surv(time, status)"), s, num.trees = 500,
                    min.node.size = 15, num.threads = 1, seed = 1, verbose = FALSE)
        curves <- predict(f, new, num.threads = 1)
        steps(curves$unique.death.times, curves$survival, grid)""",
    ),
}


def peer_curves(
    name: str | Peer, problems: list[Problem], cache: Path | None = None
) -> list[tuple[Floats, float]]:
    """For each problem, S shaped (new rows, times), and the CPU seconds to fit and predict.
    NaN where the peer fails, cannot take the problem, or is not installed."""
    peer = PEERS[name] if isinstance(name, str) else name
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary) if cache is None else cache
        folder.mkdir(parents=True, exist_ok=True)
        paths, wanted = [], []
        for problem in problems:
            text = _as_text(problem)
            paths.append(folder / hashlib.sha256((peer.call + text).encode()).hexdigest()[:24])
            if not paths[-1].exists() and (peer.takes_entry or problem.entry is None):
                Path(temporary, f"{paths[-1].name}.csv").write_text(text)
                wanted.append(paths[-1].name)
        if wanted and has_r_package(peer.package):
            _run(peer, Path(temporary), wanted, folder.resolve())
        return [_read(path, problem) for path, problem in zip(paths, problems, strict=True)]


def _as_text(problem: Problem) -> str:
    """The times to predict at, and then one table, in which the new rows have no outcome."""
    entry = 0 if problem.entry is None else problem.entry
    rows = problem.covariates.assign(entry=entry, time=problem.times, status=problem.status)
    if problem.right is not None:
        rows["right"] = problem.right
    return (
        " ".join(f"{t:.12g}" for t in problem.grid)
        + "\n"
        + rows.to_csv(index=False, float_format="%.12g")
        + problem.new.reindex(columns=rows.columns).to_csv(
            index=False, header=False, float_format="%.12g"
        )
    )


def _run(peer: Peer, inputs: Path, names: list[str], outputs: Path) -> None:
    (inputs / "call.R").write_text(f"""
        library({peer.package}); {_PREAMBLE}
        invisible(Matrix::Diagonal(1))  # loaded on first use, which is not the peer's time
        for (name in commandArgs(TRUE)[-1]) {{
            file <- paste0(name, ".csv"); grid <- scan(file, nlines = 1, quiet = TRUE)
            d <- read.csv(file, skip = 1, stringsAsFactors = TRUE)
            x <- setdiff(names(d), c("entry", "time", "status", "right"))
            s <- d[!is.na(d$time), ]; new <- d[is.na(d$time), x, drop = FALSE]
            seconds <- system.time(S <- tryCatch(suppressWarnings({{ {peer.call} }}),
                error = function(e) rep(NaN, nrow(new) * length(grid))))[1]
            writeBin(as.double(c(seconds, S)), file.path(commandArgs(TRUE)[1], name))
        }}
    """)
    command = ["Rscript", "call.R", str(outputs), *names]
    subprocess.run(command, cwd=inputs, capture_output=True, check=True)


def _read(path: Path, problem: Problem) -> tuple[Floats, float]:
    shape = len(problem.new), len(problem.grid)
    if not path.exists():
        return np.full(shape, np.nan), np.nan
    values = np.fromfile(path)
    return values[1:].reshape(shape, order="F"), float(values[0])
