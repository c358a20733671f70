package s3

import (
	"cmp"
	"crypto/tls"
	"errors"
	"fmt"
	"io/fs"
	"net/http"
	"strings"
	"time"

	"github.com/minio/minio-go/v7"
)

var (
	// ErrConflict says that an object was not as a request's condition required.
	ErrConflict = errors.New("another writer got there first")
	// ErrDenied says that the server would not even tell whether there is such an object.
	ErrDenied = errors.New("access denied")

	errBadRequest = errors.New("the server refused the request")
)

// permanentError explains an error that a retry cannot cure, and returns nil for a retryable one.
func (b *Bucket) permanentError(err error) error {
	if untrusted, ok := errors.AsType[*tls.CertificateVerificationError](err); ok {
		return fmt.Errorf("the server's certificate is not trusted: %w; name its authority in SSL_CERT_FILE", untrusted.Err)
	}
	if errors.Is(err, errExpired) {
		return err
	}
	response, _ := errors.AsType[minio.ErrorResponse](err)
	switch status := response.StatusCode; {
	case errors.Is(err, ErrConflict), status == http.StatusPreconditionFailed, status == http.StatusRequestedRangeNotSatisfiable:
		return ErrConflict
	case response.Code == minio.NoSuchBucket:
		return fmt.Errorf("there is no bucket %s; create it, or check AWS_ENDPOINT_URL", b.Name)
	case status == http.StatusNotFound:
		return fs.ErrNotExist
	case isWrongRegion(response):
		return b.regionError(response.Region)
	case response.Code == "RequestTimeTooSkewed":
		return fmt.Errorf("this machine's clock, at %s, is too far from the server's; set it right, as with NTP", time.Now().UTC().Format(time.RFC3339))
	case response.Code == "ExpiredToken", response.Code == "TokenRefreshRequired":
		return fmt.Errorf("%w; get new ones for %s", errExpired, b.keysFrom)
	case status == http.StatusForbidden, status == http.StatusUnauthorized:
		return fmt.Errorf("%w (%s); check the credentials, and that they may list, read, write and delete there", ErrDenied, response.Code)
	case status == http.StatusNotImplemented:
		return fmt.Errorf("the server lacks a feature, such as conditional writes: %w", err)
	case status < 300, status >= 500, status == http.StatusRequestTimeout, status == http.StatusConflict, status == http.StatusTooManyRequests,
		response.Code == "RequestTimeout", response.Code == "IncompleteBody", response.Code == "BadDigest":
		return nil
	default:
		return fmt.Errorf("%w: %w", errBadRequest, err)
	}
}

func isWrongRegion(response minio.ErrorResponse) bool {
	switch response.Code {
	case minio.InvalidRegion, "InvalidRegionName", "IllegalLocationConstraintException":
		return true
	case minio.AuthorizationHeaderMalformed: // also the answer to a malformed key
		return response.Region != "" || strings.Contains(response.Message, "region")
	}
	return response.StatusCode == http.StatusMovedPermanently || response.StatusCode == http.StatusTemporaryRedirect && response.Region != ""
}

// regionError names the bucket's region, if the server did.
func (b *Bucket) regionError(region string) error {
	switch region {
	case "":
		return fmt.Errorf("the bucket %s is not in %s; set AWS_REGION to its region, and check AWS_ENDPOINT_URL",
			b.Name, cmp.Or(b.region, "the default region"))
	case b.region:
		return fmt.Errorf("%s does not serve the region %s of the bucket %s; check AWS_ENDPOINT_URL", b.Endpoint(), region, b.Name)
	}
	return fmt.Errorf("the bucket %s is in the region %s; set AWS_REGION=%[2]s", b.Name, region)
}
