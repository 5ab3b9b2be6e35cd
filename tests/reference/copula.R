# The copula estimators of docs/copulas.md, from every pair of patients. No delayed entry.

# The generator, its slope up to a constant, the cross-ratio, and Kendall's tau, at alpha = a.
families <- list(
  clayton = list(
    range = c(-0.99, 100), phi = \(a, u) (u^-a - 1) / a, slope = \(a, u) u^(-a - 1),
    ratio = \(a, v) a + 1, tau = \(a) a / (a + 2)
  ),
  frank = list(
    range = c(-50, 100), phi = \(a, u) -log(expm1(-a * u) / expm1(-a)),
    slope = \(a, u) 1 / expm1(a * u), ratio = \(a, v) ifelse(v > 0, a * v / -expm1(-a * v), 1),
    tau = \(a) 1 - 4 / a + 4 / a^2 * integrate(\(t) t / expm1(t), 0, a, rel.tol = 1e-12)$value
  ),
  gumbel = list(
    range = c(1, 100), phi = \(a, u) (-log(u))^a, slope = \(a, u) (-log(u))^(a - 1) / u,
    ratio = \(a, v) 1 - (a - 1) / log(v), tau = \(a) 1 - 1 / a
  ),
  nelsen2 = list(
    range = c(1.01, 100), phi = \(a, u) (1 - u)^a, slope = \(a, u) (1 - u)^(a - 1),
    ratio = \(a, v) (a - 1) * v / (1 - v), tau = \(a) 1 - 2 / a
  )
)

root <- function(f, range) uniroot(f, range, tol = 1e-13)$root

survival_curve <- function(time, event) {
  fit <- survfit(Surv(time, event) ~ 1)
  stepfun(fit$time, c(1, fit$surv))
}

comparable_pairs <- function(cohort) {
  with(cohort, {
    both <- which(upper.tri(diag(length(time1))), arr.ind = TRUE)
    i <- both[, 1]
    j <- both[, 2]
    x <- pmin(time1[i], time1[j])
    y <- pmin(time2[i], time2[j])
    progresses <- function(k) event1[k] & time1[k] == x
    dies <- function(k) event2[k] & time2[k] == y
    pairs <- data.frame(i, j, x, y, concordant = progresses(i) == dies(i))
    pairs <- pairs[xor(progresses(i), progresses(j)) & xor(dies(i), dies(j)) & x < y, ]
    most_x <- quantile(time1[event1], 0.95)
    most_y <- quantile(time2[event2], 0.95)
    pairs$weight <- mapply(function(x, y) {
      1 / mean(time1 >= min(x, most_x) & time2 >= min(y, most_y))
    }, pairs$x, pairs$y)
    pairs$level <- survival_curve(time2, event2)(pairs$y) * mapply(function(x, y) {
      mean(time1[time2 > y | (time2 == y & !event2)] > x)
    }, pairs$x, pairs$y)
    pairs
  })
}

# Patiño and colleagues (2019), equation 4.
alpha_of <- function(family, pairs, weight) {
  root(function(a) {
    ratio <- family$ratio(a, pairs$level)
    sum(weight * (pairs$concordant - ratio / (1 + ratio)))
  }, family$range)
}

copula <- function(family, cohort, pairs, times) {
  a <- alpha_of(family, pairs, pairs$weight)
  phi <- function(u) family$phi(a, u)
  inverse <- function(total) root(function(u) phi(u) - total, c(1e-9, 1))
  event_free <- with(cohort, survival_curve(time1, event1 | event2))
  alive <- with(cohort, survival_curve(time2, event2))
  # The copula-graphic curve, as phi of it: equation 5.
  graphic <- function(time) {
    with(cohort, sum(sapply(unique(time1[event1 & time1 <= time]), function(x) {
      before <- event_free(x - 1e-6)
      phi(before * (1 - sum(event1 & time1 == x) / sum(time1 >= x))) - phi(before)
    })))
  }
  x <- times[1]
  y <- times[2]
  joint <- function(y) inverse(graphic(x) + phi(alive(y)))
  list(
    alpha = a, tau = family$tau(a), alpha_unweighted = alpha_of(family, pairs, 1),
    progression = sapply(times, function(time) inverse(graphic(time))),
    conditional = list(
      x = x, alive_at = 1.2 * x, y = y, if_progression_free = joint(y) / joint(x),
      if_progressed = family$slope(a, joint(1.2 * x)) / family$slope(a, joint(y))
    )
  )
}

# Jiang and colleagues (2004), section 3, and Day's estimator as in Xu and colleagues (2010).
clayton <- function(cohort, pairs) {
  odds <- function(weight) sum(weight * pairs$concordant) / sum(weight * !pairs$concordant)
  scores <- function(weight) {
    theta <- odds(weight)
    weight * (pairs$concordant - theta / (1 + theta)) * (1 + theta)^2 / sum(weight)
  }
  se <- function(q) sqrt(sum(rowsum(c(q, q), c(pairs$i, pairs$j))^2) - 2 * sum(q^2))
  ones <- rep(1, nrow(pairs))
  terms <- with(cohort, do.call(cbind, lapply(unique(time2[event2]), function(y) {
    dies <- event2 & time2 == y
    vapply(which(event1 & time1 < y & y <= time2), function(i) {
      free <- time2 >= y & time1 >= time1[i]
      c(dies[i], sum(free & dies), sum(free & !dies))
    }, numeric(3))
  })))
  day <- function(t) sum(terms[1, ] - t * terms[2, ] / (t * terms[2, ] + terms[3, ]))
  list(
    se = se(scores(pairs$weight)), se_unweighted = se(scores(ones)),
    lack_of_fit_z = (odds(pairs$weight) - odds(ones)) / se(scores(pairs$weight) - scores(ones)),
    alpha_day = root(day, c(1e-3, 100)) - 1
  )
}
