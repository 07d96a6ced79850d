% Writes the Octave files of this folder.
1;
function put(name, value)
  file = fopen(name, "w"); fputs(file, jsonencode(value)); fclose(file);
end
system.warehouse = struct("moq", 6, "lead_time", 1, "holding_cost", 0.5, "base_stock", -2);
system.retailers = struct("name", {"East", "West"}, "demand_rate", {1.5, 0.75}, "lead_time", {1, 0}, ...
                          "holding_cost", {1.25, 1}, "backlog_cost", {8, 5}, "base_stock", {6, 3});
put("instance-octave.json", system);
put("instance-octave-rows.json", struct("name", {"Hub", "East", "West"}, "moq", {6, [], NaN}, ...
    "demand_rate", {[], 1.5, 0.75}, "lead_time", {1, 1, 0}, "holding_cost", {0.5, 1.25, 1}, ...
    "backlog_cost", {[], 8, 5}, "base_stock", {-2, 6, 3}));
results(1).id = "example-s-minus3"; results(1).total_cost = 11.565357507894429;
results(2).id = "example-s0"; results(2).total_cost = 7.972087116379785;
results(3).id = "invalid-moq-zero"; results(3).error = "the moq is 0";
results(4).id = "optimum-example"; results(4).unsupported = true;
put("results-octave.json", results);
put("results-octave-columns.json", struct("id", {{results.id}}, ...
    "total_cost", [results.total_cost, NaN, NaN], "error", {{"", "", "the moq is 0", ""}}, "unsupported", [0, 0, 0, 1]));
