// Sets the blocks of simnet/report/setting/blocks.py. Their text arrives as JSON, and is never read as markup.
#let report = json("report.json")
#let grey = luma(95)
#let accent = rgb("#0072B2")
#let rule = 0.6pt + luma(40)

#set document(title: report.title, date: none)
#set page(
  paper: "a4",
  margin: (x: (21cm - 6.5in) / 2, top: 1.9cm, bottom: 2.1cm),
  footer: context {
    set text(8.5pt, fill: grey)
    grid(columns: (1fr, auto), gutter: 2em, report.footer, counter(page).display())
  },
)
#set text(font: "Libertinus Serif", size: 10pt, lang: "en")
#set par(justify: true, leading: 0.58em, spacing: 0.8em)
#set figure(gap: 0.45em)
#show raw: set text(size: 1em / 0.8 * 0.79)
#show heading: it => {
  set text(size: if it.level == 1 { 12.5pt } else { 10pt }, hyphenate: false)
  set par(justify: false)
  block(above: 1.7em, below: 0.7em, sticky: true, {
    if it.numbering != none { counter(heading).display(it.numbering) + h(0.7em) }
    it.body
  })
}
#let captioned(it) = text(9pt, strong[#it.supplement #context it.counter.display(it.numbering).] + h(0.4em) + it.body)
#show figure.caption: it => block(width: 100%, sticky: it.kind == table, layout(page => {
  set par(justify: false, leading: 0.5em)
  align(if measure(captioned(it)).width > page.width { left } else { center }, captioned(it))
}))
#show " ± ": "\u{a0}±\u{a0}"
#show figure.where(kind: table): set figure.caption(position: top)

#let rich(spans) = if type(spans) == str { spans } else {
  for span in spans {
    if type(span) == str { span.replace(regex("(\\w)'s\\b"), found => found.captures.first() + "’s") }
    else if span.style == "strong" { strong(span.text) }
    else if span.style == "code" { raw(span.text) }
    else if span.style == "math" { box(baseline: span.depth * 1pt, image(bytes(span.svg), format: "svg")) }
    else { text(fill: grey, span.text) }
  }
}

#let shrunk(body, width) = {
  let size = text.size
  // Small type has wider letters, so one step is not enough.
  for _ in range(3) { size *= calc.min(1, 0.995 * width / calc.max(measure(text(size, body)).width, 1pt)) }
  text(size, body)
}

// An equation too long for the line breaks between its parts, and a part too long shrinks.
#let equation(it) = if "fault" in it {
  raw(it.text, block: true)
  text(8.5pt, fill: grey, "The equation is shown as written, since " + it.fault + ".")
} else { layout(page => {
  set align(center)
  set par(justify: false, leading: 0.9em)
  set text(top-edge: "bounds", bottom-edge: "bounds")
  let parts = it.parts.map(part => box(math.equation(math.display(eval(part, mode: "math", scope: (std: none))))))
  par(parts.map(part => box(shrunk(part, page.width))).join(sym.zws + h(1.8em, weak: true)))
}) }

#let ruled(it) = layout(page => {
  set text(number-width: "tabular", hyphenate: false)
  set par(justify: false, leading: 0.45em)
  // A long name may break after a dot or an underscore.
  show regex("[\\w.]{20,}"): name => name.text.replace(regex("[._]"), found => found.text + sym.zws)
  let cell(words, side) = if side == "r" {
    // A number never wraps; words may.
    show " ": sym.space.nobreak
    rich(words)
  } else { rich(words) }
  // An unseen last column ties the rows at each end, so that a page break strands none.
  let count = it.rows.len()
  let tie(k) = if count < 8 or (k >= 4 and k < count - 4) { ([],) } else if k in (0, count - 4) {
    (table.cell(rowspan: 4, breakable: false)[],)
  }
  let last = it.header.len() - 1
  let sized(size) = text(size, table(
    columns: (auto,) * (last + 1) + (0pt,),
    align: it.align.map(side => if side == "r" { right } else { left }),
    stroke: none,
    inset: (x, _) => (y: 0.27em, left: if x > 0 { 0.65em } else { 0.2em }, right: if x < last { 0.65em } else { 0.2em }),
    table.header(
      table.hline(stroke: rule),
      ..it.header.map(name => table.cell(align: bottom, pad(y: 0.1em, emph(name)))),
      [],
      table.hline(stroke: 0.35pt + luma(40)),
    ),
    ..for (k, row) in it.rows.enumerate() { row.zip(it.align).map(pair => cell(..pair)) + tie(k) },
    table.hline(stroke: rule),
  ))
  align(center, sized(if measure(sized(8.5pt)).width > page.width { 7.2pt } else { 8.5pt }))
})

// Sources, queues, channels and the server, with a lane for each group.
#let diagram(it) = {
  set text(8pt, hyphenate: false)
  set par(justify: false, leading: 0.35em)
  let (step, ink) = (0.95cm, 0.6pt + luma(50))
  let height = calc.max(it.lanes.len() * step, 1.1cm)
  let middle = height / 2
  let at(x, y, width, side, body) = place(dx: x, dy: y - 1cm, box(width: width, height: 2cm, align(side + horizon, body)))
  let wire(..points) = place(curve(stroke: ink, curve.move(points.at(0)), ..points.pos().slice(1).map(p => curve.line(p))))
  let head(x, y) = place(polygon(fill: luma(50), (x, y), (x - 4pt, y - 1.8pt), (x - 4pt, y + 1.8pt)))
  let disc(x, y, r) = place(dx: x - r, dy: y - r, circle(radius: r, stroke: ink, fill: accent.lighten(82%)))
  let (routed, queue, server) = (it.routed != "", 5.3cm, 11.9cm)
  block(width: 100%, height: height, above: 1.5em, below: 1em, breakable: false, {
    for (k, lane) in it.lanes.enumerate() {
      let y = middle + (k - (it.lanes.len() - 1) / 2) * step
      if routed { wire((4.2cm, middle), (4.8cm, y), (queue, y)) }
      if lane.source != "" {
        if not routed { at(0cm, y, 4.3cm, right, text(7.3pt, lane.source)) }
        wire((4.5cm, y), (queue, y))
      }
      head(queue, y)
      for j in range(3) { place(dx: queue + 1.3cm - (j + 1) * 0.2cm, dy: y - 0.17cm, rect(width: 0.2cm, height: 0.34cm, stroke: ink, fill: accent.lighten(82%))) }
      wire((queue, y - 0.17cm), (queue + 1.3cm, y - 0.17cm), (queue + 1.3cm, y + 0.17cm), (queue, y + 0.17cm))
      at(queue - 1.5cm, y - 0.36cm, 4.3cm, center, strong(lane.name))
      let end = if it.dedicated { y } else { middle }
      wire((queue + 1.3cm, y), (server - 0.8cm, y), (server, end), (server + 0.75cm, end))
      if lane.channel != "" {
        at(7.4cm, y, 3.6cm, center, box(fill: white, stroke: (dash: "dashed", thickness: 0.5pt), radius: 3pt, inset: 3pt, text(7.3pt, lane.channel)))
      }
      head(server + 0.8cm, end)
      if it.dedicated { disc(server, y, 0.25cm) }
    }
    if it.at("pool", default: false) {
      place(dx: server - 0.3cm, dy: middle - 0.6cm, rect(width: 0.6cm, height: 1.2cm, radius: 0.3cm, stroke: ink, fill: white))
      for y in (-0.33cm, 0.33cm) { disc(server, middle + y, 0.18cm) }
      for y in (-0.07cm, 0cm, 0.07cm) { disc(server, middle + y, 0.2pt) }
    } else if not it.dedicated { disc(server, middle, 0.33cm) }
    if routed {
      at(0cm, middle, 3.3cm, right, text(7.3pt, it.routed))
      wire((3.45cm, middle), (4.2cm, middle))
      place(polygon(stroke: ink, fill: white, (3.9cm, middle), (4.15cm, middle - 0.25cm), (4.4cm, middle), (4.15cm, middle + 0.25cm)))
    }
    at(12.9cm, middle, 3.6cm, left, it.roles.map(((role, name)) => text(fill: grey, emph(role + ":")) + " " + name).join(linebreak()))
  })
}

// Servers, queues and routes, at the places that simnet/report/text/network.py gives in centimetres.
#let network(it) = {
  set text(7.5pt, hyphenate: false)
  let (ink, fill) = (0.6pt + luma(50), accent.lighten(82%))
  let point(p) = (p.at(0) * 1cm, p.at(1) * 1cm)
  block(width: 100%, height: it.height * 1cm, above: 1.5em, below: 1.2em, breakable: false, {
    for (x, y, width, height) in it.boxes {
      place(dx: x * 1cm, dy: y * 1cm, rect(width: width * 1cm, height: height * 1cm, radius: 4pt, stroke: 0.5pt + luma(150), fill: luma(248)))
    }
    for (x, y, width) in it.queues {
      let cell = calc.min(0.2, width / 4)
      for j in range(3) { place(dx: (x + width - (j + 1) * cell) * 1cm, dy: (y - 0.14) * 1cm, rect(width: cell * 1cm, height: 0.28cm, stroke: ink, fill: fill)) }
      for side in (-0.14, 0.14) { place(line(start: point((x, y + side)), length: width * 1cm, stroke: ink)) }
    }
    for way in it.arrows {
      let ((a, b), (x, y)) = way.slice(-2).map(point)
      let turn = calc.atan2((x - a) / 1cm, (y - b) / 1cm)
      place(curve(stroke: ink, curve.move(point(way.first())), ..way.slice(1).map(p => curve.line(point(p)))))
      place(polygon(fill: luma(50), (x, y), ..(-24deg, 24deg).map(side => (x - 4.4pt * calc.cos(turn + side), y - 4.4pt * calc.sin(turn + side)))))
    }
    for label in it.labels {
      let (x, y) = point(label.at)
      let styles = (strong: strong, load: text.with(fill: accent), faint: text.with(fill: grey), share: box.with(fill: white, outset: 1.5pt))
      place(dx: x - 9cm, dy: y - 1cm, box(width: 18cm, height: 2cm, align(center + horizon, styles.at(label.style, default: box)(label.text))))
    }
  })
}

// A study's main figures, each with a line and a link to its section.
#let cards(it) = context {
  set par(justify: false, leading: 0.42em, spacing: 0.45em)
  let sections = query(heading.where(level: 1))
  grid(columns: (1fr,) * 3, column-gutter: 0.17in, row-gutter: 1.1em, ..it.cards.enumerate().map(((k, card)) => {
    let place = sections.at(k).location()
    grid.cell(breakable: false, link(place, {
      if card.file != none { image(card.file, width: 100%) }
      par(text(8.8pt, strong[#(k + 1) #h(0.2em) #card.title] + text(fill: grey)[ #h(0.2em) p.~#place.page()]))
      par(text(8.3pt, card.text + if card.warned { text(fill: rgb("#9a4a00"))[ See its warnings.] }))
    }))
  }))
}

#let set-block(it) = if it.type == "heading" {
  heading(level: calc.max(it.level, 1), numbering: if it.level == 1 { "1" }, it.text)
} else if it.type == "paragraph" {
  if it.small { text(8.8pt, fill: luma(60), par(rich(it.text))) } else { par(rich(it.text)) }
} else if it.type == "answer" {
  block(width: 100%, above: 1em, inset: (left: 0.8em, y: 0.25em), stroke: (left: 2pt + accent), text(10.5pt, par(it.text)))
} else if it.type == "warnings" {
  set text(9.3pt)
  block(width: 100%, inset: 0.7em, fill: rgb("#fdf3e3"), for item in it.items { par(strong[Warning. ] + item) })
} else if it.type == "terms" {
  set par(justify: false)
  terms(separator: h(0.7em), spacing: 0.55em, hanging-indent: 1.2em, ..it.items.map(((name, words)) => terms.item(name, rich(words))))
} else if it.type == "equation" {
  block(width: 100%, above: 0.7em, below: 0.7em, breakable: false, equation(it))
} else if it.type == "listing" {
  set par(justify: false, leading: 0.5em)
  block(width: 100%, fill: luma(246), inset: 0.7em, raw(it.text, block: true))
} else if it.type == "table" {
  show figure: set block(breakable: it.rows.len() > 12, above: 1.1em, below: 1.1em)
  figure(ruled(it), kind: table, caption: it.caption)
} else if it.type == "figure" {
  figure(image(it.file), caption: rich(it.caption))
} else if it.type == "theory" {
  set text(9.3pt)
  set par(justify: false)
  block(width: 100%, above: 0.9em, inset: 0.8em, fill: luma(247), layout(room => grid(
    columns: if room.width > 10cm { (4cm, 1fr) } else { (1fr,) }, gutter: 0.9em, align: horizon,
    ..for item in it.items { (strong(item.title) + [ ] + text(fill: grey, emph(item.kind)), item.blocks.map(set-block).join()) },
  )))
} else if it.type == "row" {
  let cells = it.cells.map(cell => grid.cell(align: if cell.type == "theory" { horizon } else { top }, set-block(cell)))
  block(above: 1.3em, below: 1.3em, breakable: false, {
    grid(columns: (1fr,) * cells.len(), gutter: 0.2in, ..cells)
    it.below.map(set-block).join()
  })
} else if it.type == "together" {
  let body = it.blocks.map(set-block).join()
  let above = if it.blocks.first().type == "heading" { 2.2em } else { 1.2em }
  context block(width: 100%, above: above, breakable: measure(body, width: 6.5in).height > 18cm, body)
} else if it.type == "diagram" {
  diagram(it)
} else if it.type == "network" {
  network(it)
} else if it.type == "cards" {
  block(above: 1.3em, below: 1.3em, cards(it))
}

#block(below: 1.1em, {
  set par(justify: false, leading: 0.45em)
  text(19pt, weight: "bold", hyphenate: false, report.title)
  v(0.75em, weak: true)
  text(10pt, fill: grey, report.subtitle)
  v(0.8em, weak: true)
  line(length: 100%, stroke: rule)
})
#for it in report.blocks { set-block(it) }
#set text(9pt)
#set par(leading: 0.5em)
#for it in report.appendix { set-block(it) }
