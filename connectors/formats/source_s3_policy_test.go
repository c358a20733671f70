package formats_test

import (
	"net/http"
	"strings"
	"testing"

	"github.com/joistflow/joist/connectors/formats"
	"github.com/joistflow/joist/connectors/internal/s3/s3test"
)

func TestS3InputUnderAPolicyForItsPrefix(t *testing.T) {
	server := s3test.Start(t)
	server.Write("mail/2024/a.txt", "a b c\nb c\n")
	server.Write("pay/a.txt", "x y\n")
	server.AllowOnly("mail/")
	for _, location := range []string{"s3://bucket/mail/", "s3://bucket/mail", "s3://bucket/mail/2024", "s3://bucket/mail/**/*.txt", "s3://bucket/mail/2024/a.txt"} {
		if batch, err := formats.Read(t.Context(), location, formats.Options{}); err != nil || batch.Rows.Len() != 2 {
			t.Errorf("%s gave %d rows, %v", location, batch.Rows.Len(), err)
		}
	}
	refuses := func(location, want string) {
		t.Helper()
		if _, err := formats.Read(t.Context(), location, formats.Options{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s gave %v, want %q", location, err, want)
		}
	}
	refuses("s3://bucket/pay/", "access denied")
	refuses("s3://bucket/pay/a.txt", "access denied")
	refuses("s3://bucket/mail/b.txt", "no such file")

	server.Inject(func(request *http.Request) s3test.Fault {
		if request.Method == http.MethodHead {
			return s3test.Deny
		}
		return s3test.None
	})
	refuses("s3://bucket/pay/a.txt", "may list it")
	for fault, want := range map[s3test.Fault]string{s3test.Moved: "AWS_REGION=eu-west-2", s3test.Skewed: "clock", s3test.Expired: "expired"} {
		server.Inject(func(*http.Request) s3test.Fault { return fault })
		refuses("s3://bucket/mail/", want)
	}
}

func TestS3InputFromAServerThatRefusesAQuotedIfMatch(t *testing.T) {
	server := s3test.Start(t)
	server.Write("a.txt", "a b c\n")
	server.Inject(func(*http.Request) s3test.Fault { return s3test.BareIfMatch })
	if batch, err := formats.Read(t.Context(), "s3://bucket/a.txt", formats.Options{}); err != nil || batch.Rows.Len() != 1 {
		t.Errorf("got %d rows, %v", batch.Rows.Len(), err)
	}
}
