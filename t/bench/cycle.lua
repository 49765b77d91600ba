-- For wrk: send the requests of a file in turn. Each line is a path and, after a tab, perhaps a JSON body.
local requests, turn = {}, 0

function init(arguments)
    for line in io.lines(arguments[1]) do
        local path, body = line:match("([^\t]*)\t?(.*)")
        requests[#requests + 1] = body == "" and wrk.format("GET", path)
            or wrk.format("POST", path, {["Content-Type"] = "application/json"}, body)
    end
end

function request()
    turn = turn % #requests + 1
    return requests[turn]
end
