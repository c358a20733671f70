package formats

import "testing"

func TestMail(t *testing.T) {
	const (
		envelope = "From ann@example.org Fri Jan  2 00:00:00 1970\n"
		sender   = envelope + "From: Ann@Example.org\n"
		ann      = "ann@example.org|"
	)
	checkExamples(t, map[string]example{
		"headers": {
			content: sender + "To: \"Li, Bo\" <bo@x.org>,\n\t=?koi8-r?Q?=F6?= <cy@x.org>\nCC: team: di@x.org;\nbcc: ed@x.org (Ed)\nReply-To: no@x.org\n" +
				"Date: Thu, 1 Jan 1970 02:00:00 +0100\nMessage-ID: <1@x>\n\nTo: body@x.org\n",
			rows: ann + "bo@x.org|cy@x.org|di@x.org|ed@x.org @3600 =1@x",
		},
		"From in a body":   {content: sender + "\nFrom here on\nTo: no@x.org\n\n>" + sender + "\n" + envelope + "From: bo@x.org\n", rows: "ann@example.org @86400; bo@x.org @86400"},
		"a zone's name":    {content: sender + "Date: Thu, 1 Jan 1970 00:00:00 EST\n", rows: "ann@example.org @18000"},
		"Thunderbird":      {content: "From \r\nFrom: a@x.org\r\n\r\nFrom - \r\nFrom: b@x.org\r\n\r\n", rows: "a@x.org; b@x.org", notice: "no date"},
		"Mailman":          {content: "From a at x.org  Fri Jan  2 00:00:00 1970\nFrom: a at x.org (Al at home)\n", rows: "a@x.org @86400"},
		"a broken list":    {content: sender + "To: Li, Bo <bo@x.org>; cy..ng@x.org,\ndi@x.org\n", rows: ann + "bo@x.org|cy..ng@x.org|di@x.org @86400"},
		"nobody":           {content: sender + "To: undisclosed-recipients:;\nCc:\n", rows: "ann@example.org @86400"},
		"one message":      {content: "Message-ID: <1>\nFrom: a@x.org\nTo: b@x.org\n\n" + sender, rows: "a@x.org|b@x.org =1"},
		"chosen headers":   {content: sender + "To: b@x.org\nCc: c@x.org\n", options: Options{Members: []string{"from", "to"}, Time: "none"}, rows: ann + "b@x.org"},
		"a preamble":       {file: "a.mbox", content: "Saved by Ann\n\n" + sender, rows: "ann@example.org @86400", notice: "a.mbox:3: the first message starts here"},
		"an odd envelope":  {content: sender + "\nFrom bo\nFrom: bo@x.org\nTo: cy@x.org\n", rows: "ann@example.org @86400", notice: "input.txt:4: what looks like another message"},
		"an odd first one": {file: "a.mbox", content: "From bo\nFrom: bo@x.org\nTo: cy@x.org\n\n" + sender, rows: "bo@x.org|cy@x.org; ann@example.org @86400"},
		"not mail":         {file: "a.mbox", content: "a b c\n", fails: "a.mbox:1: the message's headers cannot be read"},
		"groups like one":  {content: "From here to\nthere and back\n", rows: "From|here|to; and|back|there"},
	})
}
