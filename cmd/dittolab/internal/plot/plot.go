// Package plot draws grids of line charts as SVG.
package plot

import (
	"bytes"
	"fmt"
	"html"
	"math"
	"strconv"
)

// Point is one measurement.
type Point struct{ X, Y float64 }

// Series is a line through points, in their order.
type Series struct {
	Name   int // an index into Figure.Names, which also picks the colour and the marker
	Points []Point
}

// Panel is one chart.
type Panel struct {
	Title  string
	Note   string // shown along the bottom of the chart
	Series []Series
}

// Figure is a grid of panels with one legend. All panels share both axes, so they can be compared
// by eye. Points beyond an axis are clipped.
type Figure struct {
	Title          string
	XLabel, YLabel string
	XMax, YMax     float64 // both axes start at zero
	Names          []string
	Rows           [][]Panel
}

// Sizes in pixels.
const (
	chartWidth, chartHeight = 250, 190
	cellWidth, cellHeight   = chartWidth + 66, chartHeight + 76
	left, top               = 58, 92
	legendStep              = 105
)

// styles stay distinct under the common kinds of colour blindness, and by marker without colour.
var styles = []struct{ colour, marker string }{
	{"#0072b2", "m-3.5,0a3.5,3.5 0 1,0 7,0a3.5,3.5 0 1,0 -7,0"},
	{"#e69f00", "m-4,-4h8v8h-8z"},
	{"#009e73", "m0,-5.5l5,9h-10z"},
	{"#cc79a7", "m0,-5.5l5.5,5.5l-5.5,5.5l-5.5,-5.5z"},
}

type canvas struct{ bytes.Buffer }

func (c *canvas) printf(format string, args ...any) { fmt.Fprintf(c, format+"\n", args...) }

func (c *canvas) text(x, y float64, attributes, text string) {
	c.printf(`<text x="%.1f" y="%.1f" %s>%s</text>`, x, y, attributes, html.EscapeString(text))
}

// SVG returns the figure as a standalone image.
func (f *Figure) SVG() []byte {
	columns := 0
	for _, row := range f.Rows {
		columns = max(columns, len(row))
	}
	var c canvas
	c.printf(`<svg xmlns="http://www.w3.org/2000/svg" width="%d" height="%d" viewBox="0 0 %[1]d %[2]d" font-family="sans-serif" font-size="11" fill="#222">`,
		columns*cellWidth+8, len(f.Rows)*cellHeight+top-28)
	c.printf(`<title>%s</title><rect width="100%%" height="100%%" fill="#fff"/>`, html.EscapeString(f.Title))
	c.printf(`<clipPath id="chart"><rect x="-7" y="-7" width="%d" height="%d"/></clipPath>`, chartWidth+14, chartHeight+14)
	c.text(14, 24, `font-size="14" font-weight="bold"`, f.Title)
	for i, name := range f.Names {
		x := float64(28 + i*legendStep)
		c.line(i, []Point{{x, 46}})
		c.text(x+12, 50, `font-size="12"`, name)
	}
	for r, row := range f.Rows {
		for column, panel := range row {
			c.printf(`<g transform="translate(%d %d)">`, left+column*cellWidth, top+r*cellHeight)
			f.drawAxes(&c)
			f.drawPanel(&c, panel)
			c.printf(`</g>`)
		}
	}
	c.printf(`</svg>`)
	return c.Bytes()
}

func (f *Figure) place(p Point) Point {
	return Point{p.X / f.XMax * chartWidth, (1 - p.Y/f.YMax) * chartHeight}
}

func (f *Figure) drawAxes(c *canvas) {
	for _, tick := range ticks(f.XMax) {
		x := f.place(Point{X: tick}).X
		c.printf(`<path d="M%.1f,0v%d" stroke="#e4e4e4"/>`, x, chartHeight)
		c.text(x, chartHeight+17, `text-anchor="middle"`, label(tick))
	}
	for _, tick := range ticks(f.YMax) {
		y := f.place(Point{Y: tick}).Y
		c.printf(`<path d="M0,%.1fh%d" stroke="#e4e4e4"/>`, y, chartWidth)
		c.text(-8, y+4, `text-anchor="end"`, label(tick))
	}
	c.printf(`<path d="M0,0v%dh%d" fill="none" stroke="#666"/>`, chartHeight, chartWidth)
	c.text(chartWidth/2, chartHeight+34, `text-anchor="middle"`, f.XLabel)
	c.text(-chartHeight/2, -38, `text-anchor="middle" transform="rotate(-90)"`, f.YLabel)
}

func (f *Figure) drawPanel(c *canvas, panel Panel) {
	c.text(chartWidth/2, -12, `text-anchor="middle" font-weight="bold"`, panel.Title)
	if panel.Note != "" {
		c.text(8, chartHeight-4, `font-style="italic"`, panel.Note)
	}
	c.printf(`<g clip-path="url(#chart)">`)
	for _, series := range panel.Series {
		placed := make([]Point, len(series.Points))
		for i, p := range series.Points {
			placed[i] = f.place(p)
		}
		c.line(series.Name, placed)
	}
	c.printf(`</g>`)
}

// line joins points given in pixels. Markers are hollow, so that lines that coincide all show.
func (c *canvas) line(name int, points []Point) {
	style := styles[name%len(styles)]
	var path, markers []byte
	for _, p := range points {
		path = fmt.Appendf(path, "%.1f,%.1f ", p.X, p.Y)
		markers = fmt.Appendf(markers, "M%.1f,%.1f%s", p.X, p.Y, style.marker)
	}
	c.printf(`<g fill="none" stroke="%s" stroke-width="1.5"><polyline points="%s"/><path d="%s"/></g>`, style.colour, bytes.TrimSpace(path), markers)
}

// ticks returns at most seven round values from zero to limit.
func ticks(limit float64) []float64 {
	unit := math.Pow(10, math.Floor(math.Log10(limit/6)))
	step := 10 * unit
	for _, factor := range []float64{5, 2, 1} {
		if limit/(factor*unit) <= 6.001 {
			step = factor * unit
		}
	}
	var values []float64
	for i := 0.0; i*step <= limit*1.001; i++ {
		values = append(values, i*step)
	}
	return values
}

func label(value float64) string {
	if value >= 1000 {
		return label(value/1000) + "k"
	}
	return strconv.FormatFloat(value, 'g', 6, 64)
}
