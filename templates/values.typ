// Every estimate by name: model, the cell's values, term and horizon, joined by slashes.
//   #import "values.typ": value, values
//   #value("KEY") (#value("KEY", field: "std_error")), or values.at("KEY").estimate to compute with.
// Fields: estimate, std_error, p_value, lower and upper (95%), and n.
#let values = (
{% for value in values %}
  {{ value.key | code }}: (estimate: {{ value.estimate | code }}, std_error: {{ value.std_error | code }}, p_value: {{ value.p_value | code }}, lower: {{ value.lower | code }}, upper: {{ value.upper | code }}, n: {{ value.n }}, text: {{ value.text | code }}),
{% else %}
  :
{% endfor %}
)
#let value(key, field: "estimate", digits: auto) = {
  let fields = (estimate: 0, std_error: 1, p_value: 2, lower: 3, upper: 4, n: 5)
  if digits == auto { return values.at(key).text.at(fields.at(field)) }
  let number = values.at(key).at(field)
  let scaled = str(int(calc.round(calc.abs(number) * calc.pow(10, digits))))
  let padded = "0" * calc.max(0, digits + 1 - scaled.len()) + scaled
  if number < 0 and scaled != "0" { "−" }
  if digits == 0 { padded } else { padded.slice(0, -digits) + "." + padded.slice(-digits) }
}
