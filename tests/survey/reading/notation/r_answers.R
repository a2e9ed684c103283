# Writes r_answers.tsv, which test_against_r.py reads: seeded random expressions and formulas, with R's own answers.
# Run it in this folder with `Rscript r_answers.R`. The stored answers are those of R 4.
set.seed(1)
invisible(Sys.setlocale("LC_COLLATE", "C"))
pick <- function(...) { choices <- c(...); choices[sample.int(length(choices), 1)] }
# As doubles, which is how haven and readr read a file. R's integers differ where they are divided by zero.
some <- function(values, blanks) replace(sample(values, 16, TRUE), sample(16, blanks), NA)
women <- data.frame(
  age = some(15:30 + 0, 2), school = some(0:3 + 0, 3), urban = some(c(0, 1), 0), score = some(-8:8 / 4, 2),
  faith = some(c("hindu", "muslim", "sikh"), 2)
)

# Brackets are rare, so that the precedence of the operators decides most answers.
number <- function(depth) {
  if (depth == 0) return(pick("age", "school", "urban", "score", "age", "school", "2", "3", "0.5", "18", "4L"))
  x <- function() number(sample(depth, 1) - 1)
  switch(sample(14, 1, prob = c(12, 2, 2, 3, rep(1, 10))),
    paste(x(), pick("+", "-", "*", "/", "%%", "%/%"), x()),
    paste0(x(), "^", pick("2", "-1", "urban", "school", "2^urban")),
    paste0("-", x()),
    sprintf("(%s)", pick(x(), condition(depth - 1))),
    sprintf("%s(%s)", pick("abs", "sqrt", "exp", "log", "log2", "log10", "log1p", "sign"), x()),
    sprintf("%s(%s)", pick("floor", "ceiling", "trunc", "round", "as.integer", "as.numeric", "I"), x()),
    sprintf("log(%s, %s)", x(), pick("2", "base = 10", "3", "age")),
    sprintf("round(%s, %s)", x(), pick("1", "digits = 2", "-1")),
    sprintf("%s(%s, %s, %s%s)", pick("pmin", "pmax"), x(), x(), x(), pick("", ", na.rm = TRUE")),
    sprintf("ifelse(%s, %s, %s)", condition(depth - 1), x(), pick(x(), x(), "NA")),
    sprintf("%s(%s, na.rm = TRUE)", pick("mean", "median", "sd", "var", "min", "max", "sum"), pick("age", "score")),
    sprintf("quantile(%s, 0.3, na.rm = T)", pick("age", "score")),
    sprintf("as.numeric(%s)", categories(depth - 1)),
    sprintf("scale(%s)", pick("age", "score", "age, scale = FALSE", "age, center = 20, scale = 5"))
  )
}
condition <- function(depth) {
  if (depth == 0) return(pick("age >= 20", "school == 2", "urban != 1", "0 < score", "faith == 'sikh'", "faith > 'hindu'"))
  x <- function() number(sample(depth, 1) - 1)
  y <- function() condition(sample(depth, 1) - 1)
  switch(sample(8, 1, prob = c(3, 5, 2, 1, 2, 1, 1, 1)),
    paste(pick("age", "school", "score"), pick("+", "*", "-"), x(), pick("<", "<=", ">", ">=", "==", "!="), x()),
    paste(y(), pick("&", "|"), y()),
    paste0("!", y()),
    sprintf("(%s)", y()),
    paste(pick("school", "age - school", "age %% 4", "-urban"), "%in%", pick("c(2, 3)", "1:2", "c(0, NA)", "-1:0", "2")),
    sprintf("faith %%in%% c('sikh', %s)", pick("'hindu'", "NA")),
    sprintf("is.na(%s)", pick("faith", "school", paste("age +", x()))),
    sprintf("xor(%s, %s)", y(), y())
  )
}
categories <- function(depth) {
  switch(sample(7, 1),
    sprintf("factor(%s)", pick("school", "faith", "age %/% 5", "score")),
    sprintf("relevel(factor(%s), %s%d)", pick("school", "faith", "age %/% 5"), pick("", "ref = "), sample(3, 1)),
    pick("relevel(factor(school), ref = '2')", "relevel(as.factor(faith), 'sikh')"),
    sprintf("factor(school, %s)", pick("c(3, 1, 2)", "levels = 3:0", "0:3, c('a', 'b', 'b', 'c')", "labels = 4:1")),
    sprintf("cut(%s, %s, right = %s, include.lowest = %s)", pick("age", "age + school"),
      pick("c(15, 18, 25, 30)", "seq(10, 35, 5)", "c(40, 0, 20)", "5 * 3:6"), pick("TRUE", "F"), pick("T", "FALSE")),
    "cut(age, c(-Inf, 19, Inf), labels = c('young', 'adult'))",
    sprintf("factor(ifelse(%s, %s, 'other'))", condition(depth), pick("faith", "'some'", "school", "NA"))
  )
}
formula <- function(depth) {
  if (depth == 0) return(pick("a", "b", "f", "g", "log(a)"))
  x <- function() formula(sample(depth, 1) - 1)
  switch(sample(3, 1, prob = c(6, 1, 1)),
    paste(x(), pick("+", "+", "*", ":", "/", "-"), x()),
    sprintf("(%s)", x()),
    sprintf("(%s + %s)^2", pick("a", "f"), pick("b + g", "b", "g:b"))
  )
}

line <- function(kind, text, values) paste(kind, text, paste(values, collapse = ";"), sep = "\t")
lines <- mapply(line, "column", names(women), women)
for (text in unique(c(replicate(500, number(3)), replicate(300, condition(3)), replicate(120, categories(1))))) {
  value <- tryCatch(suppressWarnings(eval(parse(text = text), women)), error = function(error) NULL)
  if (length(value) != nrow(women) || all(is.na(value))) next
  if (is.factor(value)) lines <- c(lines, line("levels", text, levels(value)))
  lines <- c(lines, line("values", text, signif(as.numeric(value), 10)))
}
for (text in unique(replicate(120, formula(3)))) {
  labels <- attr(terms(as.formula(paste("~", text))), "term.labels")
  if (length(labels)) lines <- c(lines, line("terms", text, labels))
}
writeLines(lines, "r_answers.tsv")
