// Package curve sums multiples of points on secp256k1, which is all that checking a signature takes.
//
// Go's libraries for this curve treat its prime like any other, or guard secrets that we don't have.
// Checking signatures is a node's largest cost, and this package is several times faster than they are.
// The tests hold it to their results. Nothing here runs in constant time: never give it a secret.
package curve

// Point is a point on the curve y² = x³ + 7. The zero value, which is not on it, is the point at infinity.
type Point struct{ x, y Field }

// PointAt returns the point with that x and that parity of y, if there is one.
func PointAt(x Field, oddY bool) (Point, bool) {
	var ySquared Field
	square(&ySquared, &x)
	mul(&ySquared, &ySquared, &x)
	add(&ySquared, &ySquared, &Field{w0: 7})
	y, ok := sqrt(ySquared)
	if !ok {
		return Point{}, false
	}
	if (y.w0&1 == 1) != oddY {
		negate(&y)
	}
	return Point{x, y}, true
}

// Negated returns -p.
func (p Point) Negated() Point {
	negate(&p.y)
	return p
}

func negate(x *Field) { sub(x, &Field{}, x) }

// The group's order is odd, so no point on the curve has a y of zero.
func (p *Point) isInfinity() bool { return p.y.isZero() }

// Sum is the point (x/z², y/z³), to which others can be added without dividing. With a z of zero, as in
// the zero value, it is the point at infinity.
type Sum struct{ x, y, z Field }

// IsInfinity reports whether s is the group's zero.
func (s *Sum) IsInfinity() bool { return s.z.isZero() }

// Equals reports whether s and p are the same point.
func (s Sum) Equals(p Point) bool {
	p = p.Negated()
	s.addPoint(&p)
	return s.IsInfinity()
}

func (s *Sum) double() {
	// This is the usual doubling with x, y and z divided by 4, 8 and 2, which spares most additions.
	var slope, yy, xyy, t Field
	square(&t, &s.x)
	square(&yy, &s.y)
	mul(&s.z, &s.z, &s.y)
	halve(&slope, &t)
	add(&slope, &slope, &t)
	mul(&xyy, &s.x, &yy)
	square(&s.x, &slope)
	square(&yy, &yy)
	sub(&s.x, &s.x, &xyy)
	sub(&s.x, &s.x, &xyy)
	sub(&t, &xyy, &s.x)
	mul(&t, &t, &slope)
	sub(&s.y, &t, &yy)
}

func (s *Sum) addPoint(p *Point) {
	switch {
	case p.isInfinity():
	case s.IsInfinity():
		*s = Sum{p.x, p.y, one}
	default:
		var x, y Field
		rescale(&x, &y, &p.x, &p.y, &s.z)
		s.addAtSameZ(&x, &y)
	}
}

func (s *Sum) add(other *Sum) {
	switch {
	case other.IsInfinity():
	case s.IsInfinity():
		*s = *other
	default:
		var x, y Field
		rescale(&x, &y, &other.x, &other.y, &s.z)
		rescale(&s.x, &s.y, &s.x, &s.y, &other.z)
		mul(&s.z, &s.z, &other.z)
		s.addAtSameZ(&x, &y)
	}
}

// rescale gives the coordinates that a point has once its z is multiplied by factor.
func rescale(newX, newY, x, y, factor *Field) {
	var power Field
	square(&power, factor)
	mul(newY, y, factor)
	mul(newX, x, &power)
	mul(newY, newY, &power)
}

// addAtSameZ adds the point (x, y, s.z), and overwrites x and y.
func (s *Sum) addAtSameZ(x, y *Field) {
	run, rise := x, y
	sub(run, x, &s.x)
	sub(rise, y, &s.y)
	if run.isZero() && rise.isZero() {
		s.double()
		return
	}
	// For opposite points, z becomes zero.
	var run3, scaledX Field
	square(&run3, run)
	mul(&s.z, &s.z, run)
	mul(&scaledX, &s.x, &run3)
	mul(&run3, &run3, run)
	square(&s.x, rise)
	mul(&s.y, &s.y, &run3)
	sub(&s.x, &s.x, &run3)
	sub(&s.x, &s.x, &scaledX)
	sub(&s.x, &s.x, &scaledX)
	sub(&scaledX, &scaledX, &s.x)
	mul(&scaledX, &scaledX, rise)
	sub(&s.y, &scaledX, &s.y)
}

func (s *Sum) point() (p Point) {
	var inverse Field
	invert(&inverse, &s.z)
	rescale(&p.x, &p.y, &s.x, &s.y, &inverse)
	return p
}
