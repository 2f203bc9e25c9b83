# Writes the files of the same folder whose names begin with made_: Rscript write.R
library(xts)
library(haven)
# The tests know these values.
values <- function(..., from = 0) array(((from + seq_len(prod(...)))^3 %% 1009) / 100, c(...))
days <- as.Date("2020-01-01") + 0:23
frame <- data.frame(date = days, a = values(24, 2)[, 1], b = values(24, 2)[, 2])
keep <- function(object, name, ...) saveRDS(object, paste0("made_", name, ".rds"), ...)
with_date <- function(date) { frame$date <- date; frame }

midnights <- as.POSIXct(format(days), tz = "Asia/Tokyo")
keep(xts(frame[-1], midnights), "xts_tokyo")
keep(with_date(as.POSIXlt(midnights)), "posixlt")
keep(with_date(structure(as.integer(days), class = c("IDate", "Date"))), "ascii", ascii = TRUE)
keep(data.table::as.data.table(frame), "data_table", compress = "xz", version = 2)
keep(zoo(frame[-1], as.yearmon(2020 + 0:23 / 12)), "yearmon", compress = "bzip2")
keep(with_date(as.yearqtr(2020 + 0:23 / 4)), "yearqtr", compress = FALSE)
keep(with_date(structure(720 + 0:23, format.stata = "%tm")), "stata_months")
keep(with_date(as.POSIXlt(as.POSIXct("2020-10-24 12:00", "Europe/Oslo") + 3600 * 0:23)), "autumn")

odd <- tibble::as_tibble(frame["date"])
odd$m <- as.matrix(frame[-1])
odd$inner <- data.frame(count = bit64::as.integer64(round(100 * frame$a)))
odd$notes <- as.list(1:24)
keep(odd, "odd_columns")
sites <- labelled(rep(c(1, 2), each = 24), c(Oslo = 1, "Troms\u00f8" = 2))
keep(data.frame(date = days, site = sites, a = c(values(48)), b = c(values(48, from = 48))), "sites")

model <- lm(a ~ b, frame)
doubled <- compiler::cmpfun(function(x) { if (x > 1) 2 * x else base::sum(x) })
space <- new.env()
space$itself <- space
shape <- setClass("Shape", representation(sides = "numeric"))(sides = 3)
others <- list(as.raw(1:5), y ~ x, sd, lapply, as.character(1:3), globalenv(), as.environment("package:stats"))
for (k in 1:1100) assign(paste0("v", k), 0)
kept <- c("model", "doubled", "space", "shape", "others", "frame", paste0("v", 1:1100))
suppressWarnings(save(list = kept, file = "made_workspace.RData"))

keep(list(list(X = values(24, 3), id = 1), list(X = values(20, 3, from = 100), id = 2)), "trials")
keep(list(study = list(patients = list(X = values(24, 3, 2)), controls = list(X = values(24, 3, 2, from = 500)))), "nested")
keep(array(values(2, 3, 24), c(2, 3, 24), list(c("n", "s"), c("x", "y", "z"), format(days))), "dates_last")
keep(array(0L, c(2000, 40, 20)), "large")
