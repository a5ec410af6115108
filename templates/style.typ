// The typeface of the report and of each figure.
#set text(font: ("New Computer Modern", "Libertinus Serif"), size: 10.5pt, lang: "en")
#set document(date: none)
