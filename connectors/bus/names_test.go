package bus

import (
	"encoding/json"
	"testing"
)

// Permissions on users' servers name these subjects and streams.
func TestNamesOnTheServerAreStable(t *testing.T) {
	run := runNames{pipeline: subjectToken("mail log"), id: "ID"}
	for got, want := range map[string]string{
		run.subject("rows"):        "joist.mail_log-269c406bd055.ID.rows",
		run.alive():                "joist.mail_log-269c406bd055.ID.run.alive",
		run.rows():                 "JOIST_mail_log-269c406bd055_ID",
		run.tasks():                "JOIST_mail_log-269c406bd055_ID_tasks",
		run.data():                 "JOIST_mail_log-269c406bd055_ID_data",
		run.chunk("a"):             "joist.mail_log-269c406bd055.ID_data.a",
		coordinatorSubject("mail"): "joist.mail.coordinator",
		coordinatorSubject(""):     "joist.pipeline.coordinator",
	} {
		if got != want {
			t.Errorf("got the name %s, want %s", got, want)
		}
	}
}

func TestParcelKeysAreStable(t *testing.T) {
	const want = `{"Name":"n","Objects":2,"Tail":"YQ=="}`
	if got, err := json.Marshal(Parcel{Name: "n", Objects: 2, Tail: []byte("a")}); err != nil || string(got) != want {
		t.Errorf("got %s, %v, want %s", got, err, want)
	}
}
