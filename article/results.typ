// Everything that the article says about the run goes through these functions.
// `snakemake article` puts run.json and each figure's PDF and CSV beside this file.

#let run = json("run.json")
#let preview = run.effort < 1
#let claims = run.papers.values().map(paper => paper.claims).flatten()

// A number to some significant digits.
#let num(x, digits: 2) = {
  if x == none { return [?] }
  if x == 0 { return [0] }
  let power = calc.floor(calc.log(calc.abs(x)))
  if calc.round(calc.abs(x) / calc.pow(10.0, power), digits: digits - 1) >= 10 { power += 1 }
  if power < -3 or power > 4 {
    return $#num(x / calc.pow(10.0, power), digits: digits) times 10^#power$
  }
  let places = digits - 1 - power
  let (whole, ..rest) = str(calc.round(x, digits: places)).split(".")
  if places <= 0 { return whole }
  let decimals = rest.at(0, default: "")
  whole + "." + decimals + "0" * (places - decimals.len())
}

// A number that a paper's review has quoted: its value, and its text.
#let value(paper, name) = run.papers.at(paper).numbers.at(name)
#let n(paper, name, digits: 2) = num(value(paper, name), digits: digits)

// The value of the one row of a figure's table that has these coordinates.
#let row(figure, ..coordinates) = {
  let matches(cell, wanted) = {
    if type(wanted) == str { return cell == wanted }
    cell != "" and calc.abs(float(cell) - wanted) <= 1e-8 * calc.abs(wanted)
  }
  let rows = csv(figure + ".csv", row-type: dictionary).filter(
    row => coordinates.named().pairs().all(((column, wanted)) => matches(row.at(column), wanted)),
  )
  assert(rows.len() == 1, message: figure + " has " + str(rows.len()) + " rows with " + repr(coordinates))
  float(rows.first().value)
}
#let db(ratio) = if ratio > 0 { 10 * calc.log(ratio) }

// A sentence that is true only if a condition is. The build fails otherwise, except in a preview.
#let provided(condition, what, sentence) = {
  assert(preview or condition, message: "The text assumes that " + what + ". Reword it.")
  sentence
}

// A sentence that depends on verdicts, as in #given(S6: "does not hold")[...].
#let given(..expected, sentence) = {
  for (id, assumed) in expected.named() {
    let verdict = claims.find(claim => claim.id == id).verdict
    provided(verdict == assumed, id + " is \"" + assumed + "\", but it is \"" + verdict + "\"", none)
  }
  sentence
}

// A sentence that needs a verdict to change under one kind of variation, or under none.
// Where our choices were not varied, a sentence about them is left out.
#let changes(id) = claims.find(claim => claim.id == id).changes
#let depends-on(id, kind, sentence) = if kind != "choice" or run.overview.not_varied == () {
  provided(changes(id).any(one => one.kind == kind), id + " changes with a " + kind, sentence)
}
#let firm(..ids, sentence) = {
  for id in ids.pos() { provided(changes(id) == (), id + " changes under no variation", none) }
  sentence
}

// A figure stays where it is called, and so in its own section.
#let fig(name, caption, width: 100%) = figure(image(name + ".pdf", width: width), caption: caption)

#let capital(words) = upper(words.first()) + words.slice(words.first().len())
#let judged(claims) = claims.filter(claim => claim.weight != "identity")
#let errata-count(kind) = run.papers.values().map(paper => paper.errata_counts.at(kind)).sum()
