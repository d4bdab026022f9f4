old say value say &value = say call say
