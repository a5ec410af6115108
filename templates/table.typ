{% set stubs = table.stub_widths | length %}
#[
#show figure: set block(breakable: true)
#show figure.caption: set block(sticky: true)
#set figure.caption(position: top)
// What follows a number hangs beyond it, so that flush-right numbers align on the decimal point.
#let hang(body) = box(width: 0pt, align(left, box(width: 3em, body)))
// A heading over several columns takes no width, which Typst would give to the last of them alone.
#let spanning(body) = context box(width: 0pt, align(center, box(width: measure(body).width + 1pt, body)))
#let stars(body) = hang(super(typographic: false, size: 0.75em, baseline: -0.15em, body))
#figure(kind: table, caption: [{{ table.caption }}], block(width: {{ table.width }}%)[
  #set text(size: 9pt, hyphenate: false)
  #set par(justify: false, leading: 0.45em)
{% for page in table.pages %}
{% for block in page %}
{% set width = stubs + block.columns | length %}
  #block(breakable: false, width: 100%, table(
    columns: ({% for wrap in table.stub_widths %}{% if wrap %}{{ wrap }}pt{% else %}auto{% endif %}, {% endfor %}{% for _ in block.columns %}auto, {% endfor %}10.5pt),
    column-gutter: ({% for _ in range(stubs - 1) %}9pt, {% endfor %}{% for _ in block.columns %}1fr, {% endfor %}0pt),
    align: (x, _) => if x < {{ stubs }} { left } else { right },
    inset: (x: 0pt, y: 2.6pt),
    stroke: none,
    table.hline(stroke: 0.8pt),
    table.header(
      table.cell(colspan: {{ stubs }})[],
{% for heading, span in block.spanners %}
      table.cell(colspan: {{ span }}, align: center, inset: (y: 4pt), stroke: (bottom: 0.3pt), {% if span > 1 %}spanning{% endif %}[{{ heading }}]),
{% endfor %}
      [],
      table.cell(colspan: {{ stubs }})[],
      {%+ for column in block.columns %}table.cell(align: center, inset: (y: 4pt))[{{ column }}], {% endfor %}[],
    ),
    table.hline(stroke: 0.5pt),
{% for row in block.rows %}
{% if row.kind == "panel" %}
{% if not loop.first %}
    table.hline(stroke: 0.5pt),
{% endif %}
    table.cell(colspan: {{ width + 1 }}, inset: (top: 5pt, bottom: 3.5pt), emph[{{ row.stubs[0] }}]),
{% else %}
{% if row.starts_group %}
    table.hline(stroke: 0.25pt),
{% endif %}
{% set top = 4.5 if row.kind == "estimate" or row.kind == "statistic" and loop.previtem.kind != "statistic" else 1.6 %}
{% set bottom = 4.5 if loop.last or loop.nextitem.kind == "panel" or loop.nextitem.starts_group else 1.9 %}
{# Labels span an estimate and its error, so that one that wraps does not part the two. #}
{% set spans = row.kind == "estimate" and not loop.last and loop.nextitem.kind == "uncertainty" %}
{% set is_spanned = row.kind == "uncertainty" and not loop.first %}
{% if not is_spanned %}
    ..({% for stub in row.stubs %}[{% if stub %}{% if row.kind == "detail" %}#h(0.7em){% endif %}{{ stub }}{% endif %}], {% endfor %}).map(table.cell.with({% if spans %}rowspan: 2, {% endif %}inset: (top: {{ top }}pt, bottom: {{ 3 if spans else bottom }}pt))),
{% endif %}
    ..({% for cell in row.cells %}[{{ cell.text }}{% if cell.suffix %}#hang({{ cell.suffix | code }}){% endif %}{% if cell.stars %}#stars({{ cell.stars | code }}){% endif %}], {% endfor %}[]).map(table.cell.with(inset: (top: {{ top }}pt, bottom: {{ bottom }}pt))),
{% endif %}
{% endfor %}
    table.hline(stroke: 0.8pt),
  ))
{% if not loop.last %}
  #v(2pt)
{% endif %}
{% endfor %}
{% endfor %}
  #block(width: 100%, above: 7pt, align(left, par(justify: true, text(size: 8pt)[_Notes._ {{ table.notes }}])))
]) <tab:{{ table.name | safe }}>
]
