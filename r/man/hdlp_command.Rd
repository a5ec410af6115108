\name{hdlp_command}
\alias{hdlp_command}
\title{Find the hdlp command}
\description{
The option \code{hdlp.command} names it, or else the environment variable \env{HDLP_COMMAND}. Without
either, it is sought on the \env{PATH}, in \file{~/.local/bin} and in \file{~/.cargo/bin}.
}
\usage{
hdlp_command(required = TRUE)
}
\arguments{
\item{required}{Whether it is an error to find none.}
}
\value{
The command's path, or \code{NULL}.
}
\examples{
hdlp_command(required = FALSE)
}
