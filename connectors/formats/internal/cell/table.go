package cell

import "fmt"

// TableReader reads a table whose columns have names and types.
type TableReader struct {
	// Format names the format for the user.
	Format  string
	Columns []string
	// Scan visits the rows from the first, until visit returns false. It need fill in only the
	// columns that are used, or all if used is nil. It may be called more than once.
	Scan func(used []bool, visit func(*Row) bool) error
}

// CatchPanic runs a decoder of binary files, and returns its panic on damaged data as an error.
func CatchPanic(format string, decode func() error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("the %s data is damaged: %v", format, cause)
		}
	}()
	return decode()
}
