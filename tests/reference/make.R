# Reference values from R. From the project's root:
#   Rscript tests/reference/make.R > tests/reference/r.json
suppressMessages({library(forecast); library(tseries)})
y <- AirPassengers

winters <- function(...) {
  fit <- HoltWinters(y, ...)
  list(fitted = c(fit$fitted[, "xhat"]), sse = fit$SSE, forecast = c(predict(fit, 30)))
}

smoothing <- function(model, damped) {
  fit <- ets(y, model, damped = damped)
  ahead <- forecast(fit, 30, level = 95)
  list(model = model, par = as.list(fit$par), initial = as.list(fit$states[1, ]),
       sigma2 = fit$sigma2, loglik = fit$loglik, fitted = c(fit$fitted), mean = c(ahead$mean),
       lower = c(ahead$lower), upper = c(ahead$upper))
}

changes <- diff(log(y))
box <- Box.test(changes, 24, "Ljung-Box", fitdf = 2)
cat(jsonlite::toJSON(list(
  command = "Rscript tests/reference/make.R",
  versions = paste0(R.version.string, ", forecast ", packageVersion("forecast"),
                    ", tseries ", packageVersion("tseries")),
  winters = list(
    add = winters(alpha = 0.3, beta = 0.1, gamma = 0.4),
    mul = winters(alpha = 0.3, beta = 0.1, gamma = 0.4, seasonal = "multiplicative"),
    trendless = winters(alpha = 0.3, beta = FALSE, gamma = 0.4),
    holt = winters(alpha = 0.3, beta = 0.1, gamma = FALSE),
    simple = winters(alpha = 0.3, beta = FALSE, gamma = FALSE),
    optimised = winters(seasonal = "multiplicative")),
  ets = list(smoothing("ANN", FALSE), smoothing("AAN", TRUE), smoothing("AAA", FALSE),
             smoothing("AAA", TRUE), smoothing("MNN", FALSE), smoothing("MAN", FALSE),
             smoothing("MAA", FALSE), smoothing("MNM", FALSE), smoothing("MAM", FALSE),
             smoothing("MAM", TRUE)),
  guerrero = BoxCox.lambda(UKgas, "guerrero", 0, 1), gas = c(UKgas),
  guerrero_deaths = BoxCox.lambda(USAccDeaths, "guerrero", 0, 1), deaths = c(USAccDeaths),
  acf = c(acf(changes, 24, plot = FALSE)$acf), pacf = c(pacf(changes, 24, plot = FALSE)$acf),
  ljung_box = c(box$statistic, box$p.value),
  kpss = c(suppressWarnings(kpss.test(y)$statistic), kpss.test(log(y), "Trend")$statistic),
  jarque_bera = unlist(jarque.bera.test(changes)[c("statistic", "p.value")]),
  ndiffs = c(ndiffs(c(y)), ndiffs(c(changes)), ndiffs(cumsum(y)))
), digits = NA, auto_unbox = TRUE), "\n")
