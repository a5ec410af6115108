{% include "style.typ" %}
{% include "plot.typ" %}
#set page(width: auto, height: auto, margin: 4pt, fill: white)
#plot({{ figure.plot | code }})
