# Runs the calls in the given JSON files on an installed survPresmooth, and rewrites their results.
# Usage: Rscript tests/reference/record.R [--check] FILE.json ...
# With --check it writes nothing, and fails if a result has changed. README.md has the format.
library(survPresmooth)

RESULTS <- c("bandwidth", "pilot_bw", "mise", "estimate", "p_hat")
OUTCOMES <- c("r_warns", "r_fails")
ROUNDING <- 1e-10 # the files hold 12 digits or more

# JSON gives whole numbers as integers, which survPresmooth misreads as bandwidths or points.
as_r <- function(values) {
  values <- lapply(values, function(x) if (is.integer(x)) as.double(x) else x)
  setNames(values, gsub("_", ".", names(values)))
}

# The call with R's results: those that it had, or all that apply if it had none.
record <- function(call, data) {
  control <- do.call(control.presmooth, as_r(call$control))
  arguments <- c(quote(time), quote(status), quote(data), as_r(call$args), list(control = control))
  fields <- intersect(names(call), RESULTS)
  if (!length(fields)) fields <- if (call$args$bw_selec == "fixed") RESULTS else RESULTS[1:3]
  call[c(RESULTS, OUTCOMES)] <- NULL
  set.seed(call$seed)
  warned <- FALSE
  fit <- tryCatch(
    withCallingHandlers(do.call(presmooth, arguments), warning = function(w) {
      # The mixture search provokes this one on its way, and it says nothing of the result.
      warned <<- warned || conditionMessage(w) != "NaNs produced"
      invokeRestart("muffleWarning")
    }),
    error = function(e) NULL
  )
  if (is.null(fit)) return(c(call, r_fails = TRUE))
  for (field in fields) call[[field]] <- drop(unname(fit[[gsub("_", ".", field)]]))
  if (warned) call$r_warns <- TRUE
  call
}

# The largest change in a result, relative to its largest value. Inf if the outcome is another.
change <- function(old, new) {
  shape <- function(call) c(lengths(call[RESULTS]), OUTCOMES %in% names(call))
  if (any(shape(old) != shape(new))) return(Inf)
  relative <- function(k) max(abs(new[[k]] - old[[k]])) / max(abs(old[[k]]), 1e-300)
  largest <- max(0, vapply(intersect(names(old), RESULTS), relative, 0))
  if (is.na(largest)) Inf else largest
}

as_json <- function(call) {
  for (field in intersect(names(call), RESULTS)) call[[field]] <- I(call[[field]])
  jsonlite::toJSON(call, auto_unbox = TRUE, digits = NA)
}

paths <- commandArgs(trailingOnly = TRUE)
check <- "--check" %in% paths
largest <- 0
for (path in setdiff(paths, "--check")) {
  old <- jsonlite::fromJSON(path, simplifyDataFrame = FALSE)
  new <- lapply(old, record, read.csv(sub("json$", "csv", path), colClasses = "double"))
  changes <- mapply(change, old, new)
  cat(sprintf("%s: %d calls, largest change %.1g\n", path, length(new), max(changes)))
  if (any(changes > ROUNDING)) cat("  changed: calls", which(changes > ROUNDING), "\n")
  largest <- max(largest, changes)
  if (!check) writeLines(c("[", paste(sapply(new, as_json), collapse = ",\n"), "]"), path)
}
quit(status = as.integer(check && largest > ROUNDING))
