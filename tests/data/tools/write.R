# Writes the R files of this folder. Only the digits of results differ from the defaults.
library(jsonlite)
sites <- read.csv("../reported/clean.csv")
results <- data.frame(
  id = c("example-s-minus3", "example-s0", "invalid-moq-zero", "optimum-example"),
  total_cost = c(11.565357507894429, 7.972087116379785, NA, NA),
  "retailers[0].base_stock" = c(5, 5, NA, NA),
  error = c(NA, NA, 'the "moq" is 0', NA),
  unsupported = c(NA, FALSE, NA, TRUE)
)
frames <- list(instance = sites, results = results)
for (name in names(frames)) {
  frame <- frames[[name]]
  write.csv(frame, paste0(name, "-r.csv"))
  write.csv2(frame, paste0(name, "-r-csv2.csv"))
  write.table(frame, paste0(name, "-r-table.txt"))
  write.table(frame, paste0(name, "-r-tabs.tsv"), sep = "\t", quote = FALSE)
  write_json(frame, paste0(name, "-r-rows.json"), digits = NA)
  write_json(frame, paste0(name, "-r-columns.json"), dataframe = "columns", digits = NA)
}
write.table(data.frame(results[-1], row.names = results$id), "results-by-id-r-table.txt")
write_json(data.frame(results[-1], row.names = results$id), "results-by-id-r.json", digits = NA)
system <- list(warehouse = list(moq = 6, lead_time = 1, holding_cost = 0.5, base_stock = -2), retailers = sites[2:3, -2])
write_json(system, "instance-r-boxed.json")
write_json(system, "instance-r-unboxed.json", auto_unbox = TRUE)
write_json(list(warehouse = sites[1, -1], retailers = as.list(sites[2:3, ])), "instance-r-lists.json")
replies <- lapply(split(results, results$id), function(row) list(
  id = row$id, total_cost = row$total_cost, error = if (!is.na(row$error)) row$error, unsupported = row$unsupported
))
write_json(unname(replies), "results-r-boxed.json", digits = NA)
write_json(replies, "results-r-unboxed.json", auto_unbox = TRUE, digits = NA)
write_json(results[1:2, 1:2], "rounded-r.json")
