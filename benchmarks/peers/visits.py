"""R's estimators for events between inspections, as black boxes. `time` is each left end."""

from __future__ import annotations

from .regression import Peer

_JOINED = """
    joined <- function(curves) {
        at <- c(0, t(curves$Tbull_ints))
        t(sapply(curves$S_curves, function(S) {
            value <- c(1, rbind(c(1, head(S, -1)), S))
            keep <- is.finite(at) & !is.na(value)
            approx(at[keep], value[keep], grid, rule = 2, ties = "ordered")$y
        }))
    }
"""
"""icenReg's curves, falling along a line wherever they are not unique."""

SURVREG = Peer(
    "survival",
    False,
    """s$y <- Surv(ifelse(s$time > 0, s$time, NA), ifelse(s$status == 1, s$right, NA),
                 type = "interval2")
    fits <- lapply(c("weibull", "lognormal", "loglogistic"),
                   function(law) survreg(reformulate(c("1", x), "y"), s, dist = law))
    f <- fits[[which.max(sapply(fits, logLik))]]
    centre <- if (length(x)) predict(f, new, type = "lp") else coef(f)
    outer(centre, grid, function(m, t) 1 - psurvreg(t, m, f$scale, f$dist))""",
)
IC_NP = Peer("icenReg", False, _JOINED + "joined(getSCurves(ic_np(cbind(s$time, s$right))))")
IC_SP = Peer(
    "icenReg",
    False,
    _JOINED + """joined(getSCurves(ic_sp(reformulate(x, "cbind(time, right)"), s), new))""",
)
SHR = Peer(
    "SmoothHazard",
    False,
    """s$last <- ifelse(s$status == 1, s$right, s$time)
    Hist <- prodlim::Hist
    f <- shr(reformulate(if (length(x)) x else "1", "Hist(time = list(time, last), status)"), s,
             method = "Splines", CV = TRUE)
    stopifnot(tail(f$converged, 1) == 1)
    risk <- if (length(x)) exp(model.matrix(reformulate(x), new)[, -1] %*% f$coef)[, 1] else 1
    outer(risk, approx(f$time, f$surv, grid, rule = 2)$y, function(r, S) S^r)""",
)


def peers_for(has_covariates: bool) -> dict[str, Peer]:
    icenreg = {"ic_sp": IC_SP} if has_covariates else {"ic_np": IC_NP}
    return {"survreg": SURVREG, **icenreg, "shr": SHR}
