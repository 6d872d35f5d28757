#let report = json(bytes(sys.inputs.document))
#let ink = rgb("#1c2430")
#let soft = rgb("#5b6470")
#let rule = 0.4pt + rgb("#d5dae0")
#let tones = (pass: rgb("#1e7145"), fail: rgb("#b3261e"), inconclusive: rgb("#8f5600"))
#let tones = tones + (passed: tones.pass, failed: tones.fail, open: tones.inconclusive, "not done": tones.inconclusive)
#let small(body) = text(size: 7.8pt, fill: soft, body)
#let mark(word) = box(
  stroke: 1pt + tones.fail, inset: (x: 4pt, y: 3pt), baseline: 3pt,
  text(size: 8pt, weight: "bold", fill: tones.fail, tracking: 0.4pt, word),
)

#set document(title: report.title, author: report.issuer)
#set text(
  size: 8.8pt, fill: ink, lang: "en", number-width: "tabular",
  font: (
    "Helvetica Neue", "Arial", "Liberation Sans", "DejaVu Sans",
    "Noto Sans CJK SC", "Microsoft YaHei", "PingFang SC",
  ),
)
#set par(leading: 0.55em, spacing: 0.9em)
#set page(
  paper: "a4",
  margin: (x: 17mm, top: 23mm, bottom: 18mm),
  header: block(width: 100%, stroke: (bottom: rule), inset: (bottom: 5pt), grid(
    columns: (1fr, auto), align: horizon, column-gutter: 1em,
    small("Report " + report.id), report.marks.map(mark).join(h(4pt)),
  )),
  footer: context align(right, small[Page #counter(page).display("1 of 1", both: true)]),
)
#set heading(numbering: (..numbers) => if numbers.pos().len() == 1 {
  text(fill: soft, weight: "regular", str(numbers.at(0)) + " ")
})
#show heading.where(level: 1): set text(size: 11.5pt)
#show heading.where(level: 1): set block(above: 20pt, below: 9pt)
#show heading.where(level: 2): it => block(above: 13pt, below: 6pt, sticky: true, text(size: 8.8pt, it.body))

#let cell(part, row, column, value) = {
  let tone = value.split(" (").first()
  if part.numeric.at(column) { value = value.replace(" ", "\u{a0}") }
  if tone in tones {
    text(fill: tones.at(tone), weight: if tone.starts-with("pass") { "regular" } else { "bold" }, value)
  } else if row in part.totals { strong(value) } else { value }
}

#let tabulate(part) = {
  let is-sum = part.totals.len() > 0
  let figures = part.headings.len() - 1
  let gutter(x) = if x == 0 { 0pt } else if part.numeric.at(x - 1) and not part.numeric.at(x) { 12pt } else { 7pt }
  set text(size: 7.8pt * if is-sum { 1 } else { part.scale })
  table(
    columns: if is-sum { (27%,) + (14.6%,) * figures } else { part.widths.map(width => width * 1fr) },
    align: (x, y) => (
      if part.numeric.at(x) or (is-sum and x > 0) { right } else { left }
    ) + if y == 0 { bottom } else { top },
    inset: (x, y) => (left: gutter(x), right: 0pt, y: if is-sum { 2.6pt } else { 3.6pt }),
    stroke: (x, y) => if y == 0 { (bottom: 0.6pt + ink) } else if not is-sum { (bottom: rule) } else if (
      y - 1 in part.totals
    ) { (top: rule) },
    table.header(..part.headings.map(strong)),
    ..part.rows.enumerate().map(((y, row)) => row.enumerate().map(((x, value)) => cell(part, y, x, value))).flatten(),
  )
  if part.note != "" { block(above: 6pt, small(part.note)) }
}

#let banner(part) = {
  let tone = tones.at(part.verdict)
  block(
    width: 100%, fill: tone.lighten(94%), stroke: (left: 3pt + tone), below: 12pt,
    inset: (left: 11pt, right: 18pt, y: 10pt),
    grid(
      columns: (auto,) * (part.facts.len() + 1), column-gutter: 1fr, row-gutter: 7pt, align: bottom,
      small(part.label), ..part.facts.map(fact => small(fact.first())),
      text(size: 16pt, weight: "bold", fill: tone, upper(part.verdict)),
      ..part.facts.map(fact => text(size: 10.5pt, fact.last())),
    ) + if part.scope != "" { block(above: 9pt, upper(part.scope.first()) + part.scope.clusters().slice(1).join() + ".") },
  )
}

#let captioned(picture, caption) = block(breakable: false, width: 100%, below: 12pt, {
  picture
  block(above: 5pt, small(caption))
})

#let present(part) = {
  if part.at("title", default: "") != "" { heading(level: 2, part.title) }
  if part.type == "banner" {
    banner(part)
  } else if part.type == "paragraph" {
    par(if part.small { small(part.text) } else { part.text })
  } else if part.type == "listing" {
    block(width: 100%, fill: rgb("#f4f5f7"), inset: 7pt, raw(part.lines.join("\n")))
  } else if part.type == "bullets" {
    list(spacing: 0.8em, ..part.items)
  } else if part.type == "fields" {
    block(breakable: part.rows.flatten().join(default: "").len() > 600, grid(
      columns: (36mm, 1fr), row-gutter: 0.75em,
      ..part.rows.map(((name, value)) => (text(fill: soft, name), value)).flatten(),
    ))
  } else if part.type == "grid" {
    block(breakable: part.totals.len() == 0 and not part.whole, below: 12pt, tabulate(part))
  } else if part.type == "chart" {
    captioned(image(part.file, width: 100%, alt: part.caption), part.caption)
  } else if part.type == "photo" {
    let picture = layout(room => {
      let wide = image(part.file, width: room.width, alt: part.caption)
      if measure(wide).height > 75mm { image(part.file, height: 75mm, alt: part.caption) } else { wide }
    })
    captioned(picture, part.caption)
  } else if part.type == "signatures" {
    block(breakable: false, sticky: true, inset: (top: 26pt), grid(
      columns: (1fr,) * part.rows.len(), column-gutter: 10mm, stroke: (top: 0.5pt + soft), inset: (top: 4pt),
      ..part.rows.map(((role, name)) => small(role) + " " + name),
    ))
  }
}

#if report.issuer != "" { block(below: 14pt, text(size: 10.5pt, weight: "bold", report.issuer)) }
#block(below: 8pt, text(fill: soft, report.kind))
#block(below: 13pt, text(size: 18pt, weight: "bold", report.title))
#report.opening.map(present).join()
#for section in report.sections {
  if section.new_page { pagebreak(weak: true) }
  heading(section.title)
  if section.blocks.any(part => part.type == "photo") {
    grid(columns: (1fr, 1fr), column-gutter: 6mm, row-gutter: 10pt, ..section.blocks.map(present))
  } else {
    section.blocks.map(present).join()
  }
}
#block(above: 20pt, width: 100%, align(center, small("End of report " + report.id)))
