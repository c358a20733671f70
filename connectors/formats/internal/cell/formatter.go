package cell

import (
	"fmt"
	"math"
	"strconv"
	"time"
)

// Formatter turns typed values into cells, without allocating for each. The cells are valid until
// Reset. The zero Formatter is ready to use.
type Formatter struct {
	buffer []byte
	items  [][]byte
}

// Reset starts a new row.
func (f *Formatter) Reset() { f.buffer, f.items = f.buffer[:0], f.items[:0] }

// appended takes f.buffer with one value appended, and returns that value.
func (f *Formatter) appended(kind Kind, grown []byte) Value {
	start := len(f.buffer)
	f.buffer = grown
	return Value{Kind: kind, Text: grown[start:len(grown):len(grown)]}
}

// Int formats a signed integer.
func (f *Formatter) Int(value int64) Value {
	return f.appended(Number, strconv.AppendInt(f.buffer, value, 10))
}

// Uint formats an unsigned integer.
func (f *Formatter) Uint(value uint64) Value {
	return f.appended(Number, strconv.AppendUint(f.buffer, value, 10))
}

// Float formats a float that was stored in 32 or 64 bits.
func (f *Formatter) Float(value float64, bits int) Value {
	return f.appended(Number, AppendFloat(f.buffer, value, bits))
}

// Text copies and trims a string.
func (f *Formatter) Text(value string) Value {
	v := f.appended(Text, append(f.buffer, value...))
	v.Text = Trim(v.Text)
	return v
}

// Decimal formats the number digits × 10^-scale. With a scale of zero it keeps every digit.
func (f *Formatter) Decimal(digits string, scale int) Value {
	if scale != 0 {
		value, _ := strconv.ParseFloat(digits+"e"+strconv.Itoa(-scale), 64) // too large a one is infinite
		return f.Float(value, 64)
	}
	return f.appended(Number, append(f.buffer, digits...))
}

// Timestamp formats a time that is count/perSecond seconds from 1970.
func (f *Formatter) Timestamp(count, perSecond int64) Value {
	moment := time.Unix(count/perSecond, count%perSecond*(1e9/perSecond))
	return f.appended(Text, moment.UTC().AppendFormat(f.buffer, time.RFC3339Nano))
}

// Date formats a number of days from 1970.
func (f *Formatter) Date(days int64) Value {
	const secondsPerDay = 24 * 60 * 60
	return f.appended(Text, time.Unix(days*secondsPerDay, 0).UTC().AppendFormat(f.buffer, time.DateOnly))
}

// UUID formats 16 bytes.
func (f *Formatter) UUID(value []byte) Value {
	return f.appended(Text, fmt.Appendf(f.buffer, "%x-%x-%x-%x-%x", value[:4], value[4:6], value[6:8], value[8:10], value[10:]))
}

// BeginList starts a list, and returns the position to give to EndList.
func (f *Formatter) BeginList() (start int) { return len(f.items) }

// AddItem adds a value to the list, unless it is NaN.
func (f *Formatter) AddItem(item Value) {
	if !IsNaN(item) {
		f.items = append(f.items, item.Text)
	}
}

// EndList returns the items that were added since BeginList.
func (f *Formatter) EndList(start int) Value { return Value{Kind: List, Items: f.items[start:]} }

// AppendFloat appends the shortest text that reads back as the value. A whole one has no fraction.
func AppendFloat(buffer []byte, value float64, bits int) []byte {
	format := byte('f')
	if size := math.Abs(value); size >= 1e21 || size < 1e-6 && size != 0 {
		format = 'g'
	}
	return strconv.AppendFloat(buffer, value, format, -1, bits)
}
