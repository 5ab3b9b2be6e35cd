# The illness-death model with a gamma frailty (Xu and colleagues, 2010), by dense matrices.

# Each transition's times at risk. The "restricted" model has one hazard of death.
spells_of <- function(cohort, variant) {
  spells <- function(start, stop, event) {
    subset(data.frame(patient = seq_along(stop), start, stop, event), start < stop)
  }
  with(cohort, {
    first <- list(progression = spells(0, time1, event1))
    if (variant == "restricted") {
      return(c(first, list(death = spells(0, time2, event2))))
    }
    zero <- if (variant == "semi-markov") time1 else 0
    c(first, list(
      death = spells(0, time1, event2 & !event1),
      death_after_progression = spells(time1 - zero, time2 - zero, event2)
    ))
  })
}

# The sum of log E[frailty^events exp(-frailty hazard)], for at most two events a patient.
frailty_term <- function(theta, events, hazard) {
  if (theta == 0) {
    return(-sum(hazard))
  }
  sum((events == 2) * log1p(theta) - (1 / theta + events) * log1p(theta * hazard))
}

weibull <- function(cohort, clock) {
  spells <- spells_of(cohort, clock)
  x <- scale(cohort$x)
  events <- cohort$event1 + cohort$event2
  unit <- median(cohort$time1)
  size <- ncol(x) + 2 # log shape, log scale, coefficients
  loglik <- function(theta, parameters) {
    total <- 0
    hazard <- 0 * events
    for (k in 1:3) {
      own <- spells[[k]]
      p <- parameters[(k - 1) * size + 1:size]
      risk <- drop(p[2] + x[own$patient, ] %*% p[-(1:2)])
      accrued <- (own$stop / unit)^exp(p[1]) - (own$start / unit)^exp(p[1])
      hazard[own$patient] <- hazard[own$patient] + exp(risk) * accrued
      log_hazard <- risk + p[1] + exp(p[1]) * log(own$stop / unit) - log(own$stop)
      total <- total + sum(log_hazard[own$event])
    }
    total + frailty_term(theta, events, hazard)
  }
  minimise <- function(start, loss) {
    nlminb(start, loss, control = list(rel.tol = 1e-13, iter.max = 1000, eval.max = 5000))
  }
  plain <- minimise(numeric(3 * size), function(p) -loglik(0, p))
  loss <- function(p) -loglik(exp(p[1]), p[-1])
  fits <- lapply(log(c(0.1, 1, 5)), function(start) minimise(c(start, plain$par), loss))
  best <- fits[[which.min(sapply(fits, `[[`, "objective"))]]
  if (best$objective > plain$objective - 1e-6) {
    return(list(loglik = -plain$objective, theta = 0))
  }
  se <- sqrt(diag(solve(optimHess(best$par, loss))))
  by_transition <- lapply(setNames(1:3, names(spells)), function(k) {
    at <- 1 + (k - 1) * size + 1:size
    per_unit <- function(values) unname(values[at[-(1:2)]] / attr(x, "scaled:scale"))
    list(coef = per_unit(best$par), se = per_unit(se), shape = exp(best$par[at[1]]))
  })
  c(list(loglik = -best$objective, theta = exp(best$par[1]), se_log_theta = se[1]), by_transition)
}

# The parameters are each transition's coefficients, then the logs of its baseline's jumps.
npmle <- function(cohort, variant) {
  x <- scale(cohort$x, scale = FALSE)
  events <- cohort$event1 + cohort$event2
  parts <- lapply(spells_of(cohort, variant), function(own) {
    jumps <- sort(unique(own$stop[own$event]))
    at_risk <- matrix(0, nrow(x), length(jumps))
    at_risk[own$patient, ] <- outer(own$start, jumps, `<`) & outer(own$stop, jumps, `>=`)
    counts <- tabulate(match(own$stop[own$event], jumps), length(jumps))
    list(
      at_risk = at_risk, observed = c(colSums(x[own$patient[own$event], ]), counts),
      start = c(numeric(ncol(x)), log(counts / colSums(at_risk)))
    )
  })
  joined <- function(name) unlist(lapply(parts, `[[`, name), use.names = FALSE)
  observed <- joined("observed")
  places <- split(seq_along(observed), rep(seq_along(parts), sapply(parts, \(p) length(p$start))))
  coefficients <- seq_len(ncol(x))

  evaluate <- function(theta, parameters, information = TRUE) {
    # Each patient's hazard at each jump.
    cells <- Map(function(part, at) {
      p <- parameters[at]
      part$at_risk * outer(drop(exp(x %*% p[coefficients])), exp(p[-coefficients]))
    }, parts, places)
    hazard <- Reduce(`+`, lapply(cells, rowSums))
    slopes <- do.call(cbind, lapply(cells, function(own) cbind(x * rowSums(own), own)))
    frailty <- (1 + theta * events) / (1 + theta * hazard)
    found <- list(
      loglik = sum(observed * parameters) + frailty_term(theta, events, hazard),
      score = observed - colSums(frailty * slopes)
    )
    if (information) {
      found$information <- -crossprod(slopes * sqrt(theta * frailty / (1 + theta * hazard)))
      for (k in seq_along(parts)) {
        own <- frailty * cells[[k]]
        at <- places[[k]]
        found$information[at, at] <- found$information[at, at] + rbind(
          cbind(crossprod(x, x * rowSums(own)), crossprod(x, own)),
          cbind(crossprod(own, x), diag(colSums(own)))
        )
      }
    }
    found
  }

  # At a fixed theta the log-likelihood is concave, so Newton's method with halving finds its peak.
  parameters <- joined("start")
  profile <- function(theta) {
    repeat {
      here <- evaluate(theta, parameters)
      step <- solve(here$information, here$score)
      if (sum(step * here$score) < 1e-10) {
        return(here$loglik)
      }
      step <- step / max(1, abs(step))
      while (!isTRUE(evaluate(theta, parameters + step, FALSE)$loglik >= here$loglik)) {
        step <- step / 2
      }
      parameters <<- parameters + step
    }
  }
  grid <- c(0, 0.001, 0.01, 0.1, 0.3, 0.6, 1, 1.5, 2, 3, 4, 6, 9, 13, 20) # there can be two peaks
  heights <- sapply(grid, profile)
  top <- which.max(heights)
  if (top == 1) {
    return(list(theta = 0, loglik = heights[1]))
  }
  theta <- optimize(profile, grid[top + c(-1, 1)], maximum = TRUE, tol = 1e-6)$maximum
  loglik <- profile(theta)

  step <- 1e-3
  up <- evaluate(theta + step, parameters, FALSE)
  down <- evaluate(theta - step, parameters, FALSE)
  mixed <- (down$score - up$score) / (2 * step)
  se <- sqrt(diag(solve(rbind(
    c((2 * loglik - up$loglik - down$loglik) / step^2, mixed),
    cbind(mixed, evaluate(theta, parameters)$information)
  ))))
  by_transition <- lapply(setNames(places, names(parts)), function(at) {
    list(coef = unname(parameters[at[coefficients]]), se = unname(se[1 + at[coefficients]]))
  })
  c(list(theta = theta, se_log_theta = unname(se[1]) / theta, loglik = loglik), by_transition)
}
