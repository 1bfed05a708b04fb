function matlab_markers(markerStream, session)
% Send markers and read results with liblsl-Matlab: matlab_markers('MyMarkers', 'main').
% Start `bci-online serve --markers MyMarkers` too.
% This has run under Octave, and not in MATLAB itself.

lib = lsl_loadlib();
markers = lsl_outlet(lsl_streaminfo(lib, markerStream, 'Markers', 1, 0, 'cf_string', markerStream));

found = lsl_resolve_byprop(lib, 'name', ['bci-online-' session], 1, 60);
assert(~isempty(found), 'The session is not on the network. Start `bci-online serve`.');
results = lsl_inlet(found{1});
results.open_stream();  % An inlet gets only what is sent after it has opened.

disp('Waiting for the service to read the markers.');
while ~markers.have_consumers()  % A marker that is sent before this is lost without a word.
    pause(0.1);
end
pause(2);  % If the service has only now opened the EEG, its filter needs this to settle.

for item = 1:3
    % With Psychtoolbox, call this straight after Screen('Flip', window).
    markers.push_sample({sprintf('flash/%d', item)}, lsl_local_clock(lib));
    pause(0.2);
end

for n = 1:3
    sample = results.pull_sample(10);  % In a frame loop, give 0.
    assert(~isempty(sample), 'No result came. Look at the service''s dashboard.');
    result = jsondecode(sample{1});
    fprintf('%s %s %s\n', result.marker, result.status, num2str(result.probability));
end
end
