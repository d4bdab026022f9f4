"_absent/file.il" save
