# Finding and calling the hdlp command, and turning what it says into R's conditions.

hdlp_command <- function(required = TRUE) {
  named <- getOption("hdlp.command", Sys.getenv("HDLP_COMMAND"))
  # RStudio often starts without the folders that pip and cargo install into.
  home <- Sys.getenv(if (.Platform$OS.type == "windows") "USERPROFILE" else "HOME")
  usual <- c("hdlp", file.path(home, c(".local", ".cargo"), "bin", "hdlp"))
  found <- Sys.which(path.expand(if (nzchar(named)) named else usual))
  found <- unname(found[nzchar(found)])

  if (length(found) > 0) {
    return(found[1])
  }
  if (nzchar(named)) {
    refuse(sprintf("`%s` is no command", named), "correct `hdlp.command` or HDLP_COMMAND")
  }
  if (required) {
    refuse(
      "cannot find the hdlp command",
      "install it with pip or cargo, or set `options(hdlp.command = PATH)`"
    )
  }
  NULL
}

refuse <- function(problem, help, keyword = NULL) {
  place <- if (!is.null(keyword)) sprintf("  --> keyword `%s`", keyword)
  fail(paste(c(problem, place, paste("  help:", help)), collapse = "\n"))
}

fail <- function(text) {
  stop(errorCondition(text, class = "hdlp_error"))
}

# Returns the lines that the command printed, and its messages with their kinds as names. A cell
# without an estimate is among those, and any other error is raised.
call_hdlp <- function(arguments, threads = NULL) {
  files <- c(out = tempfile(), err = tempfile())
  on.exit(unlink(files))
  arguments <- c(arguments, if (!is.null(threads)) paste0("--threads=", threads))
  status <- system2(
    hdlp_command(), shQuote(arguments),
    stdout = files[["out"]], stderr = files[["err"]]
  )

  said <- split_messages(readLines(files[["err"]], encoding = "UTF-8", warn = FALSE))
  if (status > 1) {
    is_error <- names(said) == "error"
    pass_on(said[!is_error])
    reason <- if (any(is_error)) said[is_error] else sprintf("hdlp ended with status %d", status)
    fail(paste(reason, collapse = "\n"))
  }
  list(printed = readLines(files[["out"]], encoding = "UTF-8", warn = FALSE), said = said)
}

# A message starts with its kind, and goes on until the next one does.
split_messages <- function(lines) {
  start <- "^(note|warning|error): "
  is_first <- grepl(start, lines) | seq_along(lines) == 1
  texts <- vapply(split(lines, cumsum(is_first)), paste, "", collapse = "\n")
  kinds <- ifelse(grepl(start, texts), sub(":.*", "", lines[is_first]), "error")
  said <- structure(sub(start, "", texts), names = as.character(kinds))
  said[!endsWith(said, "come from the cache")]
}

pass_on <- function(said) {
  for (index in seq_along(said)) {
    classes <- c(if (names(said)[index] == "note") "hdlp_assumption", "hdlp_warning")
    warning(warningCondition(said[[index]], class = classes))
  }
}

# Calls `work` with a new folder, which is removed afterwards.
in_scratch <- function(work) {
  folder <- tempfile("hdlp")
  dir.create(folder)
  on.exit(unlink(folder, recursive = TRUE))
  work(folder)
}
