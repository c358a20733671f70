package s3

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"strings"
	"time"

	"github.com/minio/minio-go/v7/pkg/credentials"
)

var (
	errExpired   = errors.New("the credentials have expired")
	errNoProfile = errors.New("the AWS config and credentials files give no keys for it")
)

// findCredentials also says where they come from. It asks a metadata service only if the environment
// says that there is one: elsewhere the attempt would hang.
func findCredentials() (keys *credentials.Credentials, from string, err error) {
	if strings.EqualFold(os.Getenv("AWS_NO_SIGN_REQUEST"), "true") {
		return credentials.NewStatic("", "", "", credentials.SignatureAnonymous), "AWS_ACCESS_KEY_ID", nil
	}
	if id := os.Getenv("AWS_ACCESS_KEY_ID"); id != "" {
		return credentials.NewStaticV4(id, os.Getenv("AWS_SECRET_ACCESS_KEY"), os.Getenv("AWS_SESSION_TOKEN")), "AWS_ACCESS_KEY_ID and AWS_SESSION_TOKEN", nil
	}
	role := cmp.Or(os.Getenv("AWS_WEB_IDENTITY_TOKEN_FILE"), os.Getenv("AWS_CONTAINER_CREDENTIALS_RELATIVE_URI"), os.Getenv("AWS_CONTAINER_CREDENTIALS_FULL_URI"))
	if role != "" || strings.EqualFold(os.Getenv("AWS_EC2_METADATA_DISABLED"), "false") {
		return credentials.NewIAM(""), "the role", nil
	}
	name := cmp.Or(os.Getenv("AWS_PROFILE"), "default")
	keys = credentials.New(profile{&credentials.FileAWSCredentials{Profile: name}})
	_, err = keys.GetWithContext(nil)
	if errors.Is(err, errNoProfile) && os.Getenv("AWS_PROFILE") == "" {
		return nil, "", errors.New("no S3 credentials; set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or AWS_PROFILE, " +
			"or AWS_EC2_METADATA_DISABLED=false for the instance's role, or AWS_NO_SIGN_REQUEST=true for a public bucket")
	}
	return keys, "the profile " + name, err
}

// profile says why a profile gives no keys, at the start of a run or when it renews them later.
type profile struct {
	*credentials.FileAWSCredentials
}

// RetrieveWithCredContext implements credentials.Provider.
func (p profile) RetrieveWithCredContext(cc *credentials.CredContext) (credentials.Value, error) {
	keys, err := p.FileAWSCredentials.RetrieveWithCredContext(cc)
	switch {
	case err != nil:
		err = explainProfile(err)
	case keys.AccessKeyID == "":
		err = errNoProfile
	case !keys.Expiration.IsZero() && keys.Expiration.Before(time.Now()):
		err = fmt.Errorf("%w; log in again, so that its credential_process gives new ones", errExpired)
	default:
		return keys, nil
	}
	return credentials.Value{}, fmt.Errorf("the profile %s: %w", p.Profile, err)
}

// explainProfile goes by the text of the library's errors, which have no types. It passes on none about
// a file's syntax, as those quote a line that may hold a secret.
func explainProfile(err error) error {
	_, processFailed := errors.AsType[*exec.ExitError](err)
	switch text := err.Error(); {
	case strings.HasPrefix(text, "cached SSO token is expired"), strings.HasPrefix(text, "fetching SSO role credentials: 401"):
		return fmt.Errorf("%w; renew them with aws sso login", errExpired)
	case strings.Contains(text, " SSO "), strings.HasPrefix(text, "profile "), strings.HasPrefix(text, "sso_"):
		return err
	case processFailed, errors.Is(err, exec.ErrNotFound):
		return fmt.Errorf("its credential_process failed (%w); if its login has expired, log in again", err)
	case errors.Is(err, fs.ErrNotExist), errors.Is(err, fs.ErrPermission), strings.HasSuffix(text, "does not exist"), strings.HasSuffix(text, "is not defined"):
		return errNoProfile
	}
	return errors.New("the AWS config file, the credentials file or the output of credential_process is malformed; mend it")
}
