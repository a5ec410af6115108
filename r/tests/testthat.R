library(testthat)
library(hdlp)

test_check("hdlp")
