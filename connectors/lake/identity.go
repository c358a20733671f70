package lake

import (
	"context"
	"crypto/rand"
	"encoding/hex"
	"errors"
	"io/fs"
	"os"
	"regexp"
	"strings"

	"github.com/joistflow/joist/connectors/store"
	"github.com/joistflow/joist/schemas"
)

// identityName is outside _state, because it cannot be computed again.
const identityName = "_identity"

// Identity returns 16 hexadecimal digits that tell this lake from every other, and that go with it when it
// is moved or copied. A lake has none until it is first asked; it is durable when this returns.
func (w *Writer) Identity(ctx context.Context) (string, error) {
	text, err := w.readAll(ctx, identityName)
	if errors.Is(err, fs.ErrNotExist) {
		text, err = w.createIdentity(ctx)
	}
	if err != nil {
		return "", w.errorf("%w", err)
	}
	identity := strings.TrimSpace(string(text))
	if !regexp.MustCompile(`^[0-9a-f]{16}$`).MatchString(identity) {
		return "", w.errorf("%w: %s does not hold 16 hexadecimal digits; restore it from a backup, or remove it to get a new one", schemas.ErrDamaged, identityName)
	}
	return identity, nil
}

func (w *Writer) createIdentity(ctx context.Context) ([]byte, error) {
	var random [8]byte
	_, _ = rand.Read(random[:]) // it never fails
	text, local := append(hex.AppendEncode(nil, random[:]), '\n'), w.scratchName()
	if err := os.WriteFile(local, text, 0o666); err != nil {
		return nil, err
	}
	return text, w.store.Put(ctx, store.Upload{Local: local, Name: identityName})
}
