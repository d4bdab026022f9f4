// json.js FILE STAGE: takes a document as far as STAGE, which is `read`, `parse`, `print` or `show`.

const [path, stage] = process.argv.slice(2);
const text = require("fs").readFileSync(path, "utf8");
if (stage !== "read") {
  const data = JSON.parse(text);
  if (stage !== "show") console.log(`(${stage})`);
  const printed = stage === "parse" ? text : JSON.stringify(data);
  console.log(stage === "show" ? printed : `${printed[0]} ${typeof data}`);
}
