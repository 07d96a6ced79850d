"""Every limit on the size of the input is set here. Each is the largest value allowed. docs/limits.md explains them."""

# An instance
MOQ = 20_000  # the minimum order quantity M
RETAILERS = 1_000  # the number N of retailers
LEAD_TIME = 1_000  # a lead time, in periods
LEAD_TIME_DEMAND = 20_000  # an installation's mean demand over its lead time + 1 periods
LEVEL = 50_000  # the absolute value of a base-stock level or an order-up-to level
CHAIN = 50_000_000  # M * min(M, demand of a period), which measures the work of solving the warehouse's chain

# A law of demand
TABLE_LENGTH = 2_000  # entries in a table of demand, which is its largest demand + 1
TABLE_REACH = 40_000  # the largest demand of a table over a lead time + 1 periods
HISTORY = 100_000  # periods in a history of sales
VARIANCE_TO_MEAN = 200  # the variance of negative binomial demand divided by its mean

# Numbers, names and files
NUMBER_LENGTH = 1_000  # characters in a number
EXPONENT = 1_000  # the absolute value of a number other than 0 lies between 10^-EXPONENT and 10^EXPONENT
NAME_LENGTH = 200  # characters in a name or an id
INSTANCE_BYTES = 1_000_000  # the size of a file of instances
HISTORY_BYTES = 20_000_000  # the size of a file of sales
RESULT_BYTES = 200_000_000  # the size of a fixture, or of the results that `check` reads
NESTING = 20  # the depth to which lists and tables are nested in a file
BATCH = 100_000  # instances in one run, with each point of a grid counted

# Precision
DIGITS = 1_000  # significant digits that are asked for
BITS = 2**17  # the working precision, which is raised until the digits are proven
EXACT_STATES = 200  # states of the warehouse's chain, if the results are exact fractions
EXACT_DIGITS = 5_000  # digits in the denominator of an exact result, as estimated before the work starts

# Tables and costs
GOLDEN_STATES = 2_000  # states of the warehouse's chain, for `golden`
GOLDEN_WORK = 2_000_000_000  # estimated terms of all sums, for `golden`, `show` and `evaluate --method positions`
PLAIN_WORK = 500_000  # estimated terms of all sums, for the method `plain`
SHOW_LEVELS = 100  # values of S_0 in one run of `show`
SHOW_ENTRIES = 10_000_000  # values in all the tables of `show` together
LAW_LENGTH = 5_000  # entries in one tabulated law; also how far outside the states `show` and `value` may be asked
SIMULATED_EVENTS = 2_000_000_000  # estimated events of `simulate`: the periods times (λ_0 + N + 1)

# Searches
SEARCH_MOQ = 2_000  # M, in the search for the best two-parameter policy
SEARCH_WORK = 2_000_000_000_000  # estimated float64 multiplications for that search's lower bounds on cost
TIE_WORK = 2_000_000_000  # bits of precision times terms, spent on deciding between levels of almost equal cost
LISTED_TIES = 10_000  # ties that `optimize` lists
RULE_STATES = 8_000  # estimated positions over which `compare` looks for the best of all ordering rules
SWEEP_ROWS = 50_000  # values of S_0 in one run of `sweep`

# Formulas
DERIVE_MATRIX = 100  # states of the warehouse's chain, and entries of a table of demand, for `derive`
DERIVE_DIGITS = 40  # digits in a rate, a cost or a probability, for `derive`
AUDIT_DIGITS = 50  # digits that `audit` shows
FORMULA_LENGTH = 5_000  # characters in a formula for `audit --formula`
FORMULA_DEPTH = 30  # the depth to which such a formula nests brackets, signs and powers
FORMULA_BITS = 20_000  # bits in the value of a power or a factorial in such a formula, with each symbol taken as 8
FORMULA_CASES = 64  # combinations of `Piecewise` cases in one sum or condition, and arguments of Max, Min, And or Or
VALUE_ROWS = 100_000  # combinations of the arguments' values in one run of `value`
