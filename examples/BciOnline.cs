// Send markers and read results in Unity, with the LSL4Unity package. Add this component to an object,
// call Flash in the frame that shows a stimulus, and start `bci-online serve --markers MyMarkers`.
// This has run under Mono with stand-ins for Unity, and not in Unity itself.
using System;
using System.Collections;
using LSL;
using UnityEngine;

public class BciOnline : MonoBehaviour
{
    [Serializable]
    public class Result
    {
        public int seq;
        public string marker;
        public string status;
        public float probability; // It means nothing unless the status is "ok".
    }

    public string markerStream = "MyMarkers";
    public string session = "main";

    StreamOutlet markers;
    StreamInlet results;
    readonly string[] sample = new string[1];

    // Wait for this: a marker that is sent before it is lost without a word.
    public bool Ready => results != null && markers.have_consumers();

    public void Flash(int item) => StartCoroutine(SendAfterRendering($"flash/{item}"));

    IEnumerator Start()
    {
        var info = new StreamInfo(markerStream, "Markers", 1, 0.0, channel_format_t.cf_string, markerStream);
        markers = new StreamOutlet(info);
        var resolver = new ContinuousResolver("name", "bci-online-" + session);
        StreamInfo[] found;
        while ((found = resolver.results()).Length == 0) yield return new WaitForSeconds(0.1f);
        results = new StreamInlet(found[0]);
        results.open_stream(10.0);
    }

    IEnumerator SendAfterRendering(string marker)
    {
        yield return new WaitForEndOfFrame(); // The screen shows it later still: set the markers' offset.
        markers.push_sample(new[] { marker });
    }

    void Update()
    {
        while (results != null && results.pull_sample(sample, 0.0) != 0.0)
        {
            var result = JsonUtility.FromJson<Result>(sample[0]);
            Debug.Log($"{result.marker} {result.status} {result.probability}");
        }
    }

    void OnDestroy()
    {
        results?.Dispose();
        markers?.Dispose();
    }
}
