# Records survival.json from R's survival package. Run it in this folder.
library(survival)

d <- read.csv("../reference/veteran.csv")[, c("time", "status")]
k <- seq_len(nrow(d))
d$time <- ceiling(d$time / 20)
d$entry <- ifelse(k %% 3 == 0, floor(d$time / 2), 0)
d$weight <- 0.3 + (k * 7) %% 11 / 4
d$group <- (k * 5) %% 7 %% 3
times <- c(1, 2, 3, 5, 8, 13, 21)
tau <- 12

curve <- function(fit) {
  at <- summary(fit, times = times)
  mean <- summary(fit, rmean = tau)$table
  list(survival = at$surv, std_err = at$std.err, lower = at$lower, upper = at$upper,
       hazard_std_err = at$std.chaz, at_risk = at$n.risk, events = cumsum(at$n.event),
       censored = cumsum(at$n.censor), rmst = unname(mean["rmean"]),
       rmst_std_err = unname(mean["se(rmean)"]))
}

results <- list(
  data = d, times = times, tau = tau,
  plain = curve(survfit(Surv(time, status) ~ 1, d, conf.type = "log-log")),
  robust = curve(survfit(Surv(time, status) ~ 1, d, weights = weight, robust = TRUE,
                         conf.type = "log-log")),
  robust_entry = curve(survfit(Surv(entry, time, status) ~ 1, d, weights = weight, id = k,
                               robust = TRUE, conf.type = "log-log")),
  groups = lapply(0:2, function(g) curve(survfit(Surv(time, status) ~ 1, d[d$group == g, ]))),
  logrank = survdiff(Surv(time, status) ~ group, d)$chisq,
  logrank_robust = c(coxph(Surv(entry, time, status) ~ factor(group), d, weights = weight,
                           cluster = k, ties = "breslow")$rscore)
)
writeLines(jsonlite::toJSON(results, dataframe = "columns", digits = NA, auto_unbox = TRUE),
           "survival.json")
